"""Random strips of the records in rhythm_records.py, given new rhythms and artefacts."""

from dataclasses import replace

import numpy as np

from .artefacts import (
    add_motion,
    add_noise,
    add_tremor,
    filter_as_monitor,
    noise_alone,
    spoil_a_lead,
)
from .new_rhythms import (
    fusion_beats,
    hide_p_waves,
    lone_ectopic_beats,
    ventricular_runs,
    widen_complexes,
)
from .records import recorded_noise
from .rhythm_records import NOT_VENTRICULAR, Beat, Rhythm, records_of
from .splicing import take


def cut(strip, rng, seconds):
    """Return a stretch, often one with an ectopic beat or a ventricular rhythm."""
    n = min(int(seconds * strip.fs), len(strip.beats))
    start = rng.integers(len(strip.beats) - n + 1)
    rare = rng.choice([Beat.S, Beat.V, Beat.F, 0, 0], p=[0.25, 0.2, 0.05, 0.25, 0.25])
    places = strip.peaks[strip.beats[strip.peaks] == rare]
    ventricular = np.flatnonzero(strip.rhythms[::100] & NOT_VENTRICULAR == 0)
    if rng.random() < 0.3 and len(ventricular):
        places = 100 * ventricular
    if len(places):
        start = np.clip(rng.choice(places) - rng.integers(n), 0, len(strip.beats) - n)
    inside = (strip.peaks >= start) & (strip.peaks < start + n)
    return take(strip, np.arange(start, start + n), strip.peaks[inside] - start)


def choose_leads(strip, rng, count):
    """Return some of the leads, or new ones between them."""
    x = strip.x[rng.permutation(len(strip.x))[: max(count, 2)]]
    if len(x) == 2 and rng.random() < 0.4:
        x = (np.eye(2) + rng.normal(0, 0.7, (2, 2))).astype("f4") @ x
    return replace(strip, x=x[:count])


def draw_strip(record, rng, seconds, change, donors, recorded):
    """Return a stretch of a record, with the new rhythm that `change` gives it, if any."""
    n_leads = rng.choice([1, 2])
    strip = choose_leads(cut(record, rng, max(seconds, 60)), rng, n_leads)
    if change is not None and len(strip.peaks) > 5:
        needs_donors = change in (ventricular_runs, fusion_beats, lone_ectopic_beats)
        strip = change(strip, rng, donors) if needs_donors else change(strip, rng)
    if not strip.is_true_alarm:
        strip = cut(strip, rng, seconds)
    if rng.random() < 0.1:
        strip = hide_p_waves(strip, rng)
    if rng.random() < 0.12:
        strip = widen_complexes(strip, rng)
    # The limit of 100 a minute must stay where it is.
    has_vt = (strip.rhythms == Rhythm.VT).any() or strip.is_true_alarm
    spread = 0.1 + 0.12 * np.mean(strip.rhythms == Rhythm.VF)
    strip.fs *= np.exp(rng.uniform(-0.04, 0.2) if has_vt else rng.normal(0, spread))
    distortions = {
        lambda strip, rng: add_noise(strip, rng, recorded): 0.38,
        lambda strip, rng: add_motion(strip, rng, recorded): 0.09,
        lambda strip, rng: noise_alone(strip, rng, recorded): 0.06,
        add_tremor: 0.08,
        filter_as_monitor: 0.2,
        spoil_a_lead: 0.06,
    }
    for distort, chance in distortions.items():
        if rng.random() < chance and len(strip.beats) > 2 * strip.fs:
            strip = distort(strip, rng)
    return strip


def read_records(databases):
    return {database: records_of(database) for database in databases}


def draw_strips(records, count, shares, seconds, changes, seed):
    """Yield strips, given the chance of each database, of each length and of each new rhythm."""
    rng, recorded = np.random.default_rng(seed), recorded_noise()
    holters = records["mitdb"] + records["svdb"]
    donors = [one for one in holters if (one.beats[one.peaks] == Beat.V).sum() > 10]
    for _ in range(count):
        own = records[choose(shares, rng)]
        record = own[rng.integers(len(own))]
        yield draw_strip(record, rng, choose(seconds, rng), choose(changes, rng), donors, recorded)


def choose(chances, rng):
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]
