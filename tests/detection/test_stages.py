"""Each stage of the adaptive detector alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ecgmorph.detection import _appearance, _context
from sklearn_ecgmorph.detection._cycles import CYCLES, find_cycles
from sklearn_ecgmorph.detection._envelopes import (
    SHAPE_BAND,
    find_candidates,
    in_band,
    measure_envelopes,
)
from sklearn_ecgmorph.detection._fusion import fuse_leads
from sklearn_ecgmorph.detection._hum import remove_hum
from sklearn_ecgmorph.detection._leads import PAD, RATE, Events, prepare_leads
from sklearn_ecgmorph.detection._marking import mark_peaks
from sklearn_ecgmorph.detection._matching import MATCHES, match_templates
from sklearn_ecgmorph.detection._selection import is_supported, select_beats
from sklearn_ecgmorph.detection._templates import learn_templates

FS = 4 * RATE
TIME = np.arange(12 * FS) / FS
SECONDS = np.arange(1, 12)
TIMES = PAD + RATE * SECONDS


def events(*leads):
    return Events(np.concatenate(leads), np.cumsum([0, *map(len, leads)]))


def pulses(at=SECONDS, width=0.012):
    return np.exp(-0.5 * ((TIME - np.array(at)[:, None]) / width) ** 2).sum(axis=0)


def shape_band(leads):
    return in_band(leads, SHAPE_BAND)


def prepared(*rows):
    return prepare_leads(np.array(rows) + 1e-3 * np.sin(3 * TIME), FS)


def test_leads_are_resampled_without_delay_and_gaps_are_absent():
    wave = np.sin(2 * np.pi * 3 * TIME)
    leads = prepared(np.where((TIME >= 5) & (TIME < 6), np.nan, wave))
    assert np.corrcoef(leads.working[0, PAD:][: 4 * RATE], wave[: 4 * FS : 4])[0, 1] > 0.9999
    assert np.flatnonzero(~leads.is_present[0]).tolist() == list(range(80, 96))


def test_hum_is_removed_and_a_lead_without_it_is_untouched():
    leads = prepared(pulses(), pulses() + np.sin(2 * np.pi * 17 * TIME))
    before = leads.working.copy()
    remove_hum(leads)
    assert_array_equal(leads.working[0], before[0])
    assert np.corrcoef(leads.working)[0, 1] > 0.95 > 0.2 > np.corrcoef(before)[0, 1]


def test_candidates_are_the_peaks_of_the_power():
    leads = prepared(pulses())
    assert_array_equal(find_candidates(leads, measure_envelopes(leads)).times, TIMES)


def test_appearance_depends_on_neither_unit_nor_sign():
    leads = prepare_leads(np.outer([1, -300], pulses() + 0.01 * np.sin(40 * TIME)), FS)
    features, _ = _appearance.describe_appearance(
        events(TIMES, TIMES), leads, measure_envelopes(leads), shape_band(leads)
    )
    assert_allclose(*np.split(features, 2), atol=0.01)


def test_two_shapes_give_two_templates_which_a_third_does_not_match():
    x = pulses(SECONDS[:7]) - pulses(SECONDS[7:10], 0.035) + pulses([11]) * np.sin(190 * TIME)
    shapes = shape_band(prepared(x))
    templates = learn_templates(shapes, events(TIMES), 0.85)
    assert templates.counts.tolist() == [[7, 3, 0, 0]]
    matches, moved = match_templates(shapes, events(TIMES + 3), templates, np.ones(11, bool))
    assert_array_equal(moved.times[:10], TIMES[:10])
    misfits = np.exp(MATCHES.by_name(matches)["misfit"][:, 0])
    assert misfits[:10].max() < 0.02 < 0.2 < misfits[10]


@pytest.mark.parametrize("seconds", [0.23, 0.41, 1.7])
def test_a_cycle_is_found_whole_however_many_edges_it_has(seconds):
    slow = measure_envelopes(prepared(np.tanh(4 * np.sin(2 * np.pi * TIME / seconds)))).slow
    cycles = CYCLES.by_name(np.exp(find_cycles(slow, events(TIMES[4:7]))))
    assert_allclose(cycles["cycle_seconds"], seconds, atol=0.01)
    assert cycles["cycle_misfit"].max() < 0.05


def test_context_tells_a_peak_that_fills_a_hole_from_one_that_splits_an_interval():
    times = np.sort(np.append(TIMES, PAD + 8 * RATE + 40))
    is_beat = ~np.isin(np.arange(12), [3, 8])
    heights, misfit, cycles = np.zeros((12, 4), "f4"), np.zeros(12, "f4"), np.ones((12, 2))
    known, leads = (
        _context.Judged(6.0 * is_beat, is_beat, heights, misfit, cycles),
        prepared(pulses()),
    )
    ratios, _ = _context.describe_context(
        shape_band(leads), measure_envelopes(leads).slow, events(times), known, ~is_beat
    )
    assert np.exp(_context.RATIOS.by_name(ratios)["span_over_long_run"]) == pytest.approx([1, 0.5])


def test_selection_prefers_two_fair_beats_to_the_strong_one_between_them():
    candidates = events([100, 115, 130, 300], [305])
    chosen = select_beats(candidates, np.array([2.0, 5, 2, -1, 1]))
    assert chosen.tolist() == [True, False, True, False, True]


def test_a_weak_beat_needs_others_near_it():
    beats = events([200, 300, 400, 3000, 6000])
    assert is_supported(beats, np.array([2.0, 2, 2, 2, 7]), 7000).tolist() == [1, 1, 1, 0, 1]
    assert is_supported(beats, np.array([1.0, 1, 1, 1, 7]), 7000).tolist() == [0, 0, 0, 0, 1]


def test_a_fast_train_needs_more_evidence_than_a_slow_one():
    fast, slow = events(np.arange(100, 7000, 30)), events(np.arange(100, 7000, 150))
    assert is_supported(slow, np.ones(46), 7000).all()
    assert not is_supported(fast, np.ones(230), 7000).any()
    assert is_supported(fast, np.full(230, 4.0), 7000).all()


def test_marks_keep_to_one_of_two_equal_tops():
    wobble = 0.03 * np.cos(np.pi * np.round(TIME))
    leads = prepared((1 + wobble) * pulses(width=0.008) + pulses(SECONDS + 0.04, 0.008))
    marks = mark_peaks(leads, shape_band(leads), events(TIMES))
    assert set(marks - FS * SECONDS) in ({0}, {20})


def test_a_clear_lead_outvotes_a_doubtful_one():
    doubtful = np.sort(np.append(TIMES, TIMES[4] + 60))
    evidence = np.append(np.full(11, 8.0), np.full(12, 1.0))
    candidates = events(TIMES, doubtful)
    leads = prepared(pulses(), pulses())
    fused = fuse_leads(leads, 2, candidates, evidence, evidence > 0, candidates.times + 1)
    assert_array_equal(fused.times, TIMES + 1)
