"""Recordings that trip up detectors, each built from several real records and a simulated one."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from sklearn_ecgmorph import MatchedFilterRPeakDetector, detect_r_peaks
from sklearn_ecgmorph.datasets import fetch_nstdb, make_ecg
from sklearn_ecgmorph.datasets._records import read_annotations, read_leads
from sklearn_ecgmorph.metrics import detection_scores

FS = 360


# Normal beats of three shapes, ventricular bigeminy, and right bundle branch block.
@pytest.fixture(params=["simulated", "100", "103", "117", "119", "212"])
def lead(request):
    if request.param == "simulated":
        ecg = make_ecg(duration=120, random_state=3)
        x, peaks = ecg.data[0] + np.random.default_rng(0).normal(0, 0.01, 120 * FS), ecg.peaks[0]
    else:
        x, peaks = request.getfixturevalue("record")(request.param)
    start, stop = (peaks[1] + 2 * peaks[2]) // 3, (peaks[-2] + 2 * peaks[-1]) // 3
    return x[start:stop], peaks[2:-1] - start


def outside(peaks, start, stop):
    return peaks[(peaks < start) | (peaks >= stop)]


def assert_all_found(found, peaks, fs=FS):
    scores = detection_scores(peaks, found, fs=fs)
    assert (scores.false_positives, scores.false_negatives) == (0, 0)


def splice(lead, intervals, t_height=None):
    """Lay out a lead's ordinary beats at new intervals, shortening P and T as the rate rises."""
    x, peaks = lead
    rr = np.diff(peaks)
    ordinary = peaks[1:-1][np.minimum(rr[1:], rr[:-1]) > 0.85 * np.median(rr)]
    at = FS + np.round(np.cumsum([0, *intervals]) * FS).astype(int)
    out = np.random.default_rng(0).normal(0, 0.008, at[-1] + FS)
    lag = np.arange(-90, 170)
    squeeze = min(1, np.sqrt(np.min(intervals) / 0.9))
    source = lag + (1 / squeeze - 1) * (lag - np.clip(lag, -20, 20))
    for position, peak in zip(at, np.resize(ordinary, len(at)), strict=True):
        beat = x[peak + lag] - np.linspace(x[peak - 90], x[peak + 169], len(lag))
        beat = np.interp(source, lag, beat * signal.windows.tukey(len(lag), 0.15))
        if t_height:
            missing = t_height * np.abs(beat[80:100]).max() - beat[lag == 110]
            beat += missing * np.exp(-0.5 * ((lag - 110) / (0.045 * FS)) ** 2)
        out[position + lag] += beat
    return out, at


@pytest.mark.parametrize("level", [0.0, 3.0])
def test_flat_stretches_hold_no_beats(lead, level):
    x, peaks = lead
    late = np.append(np.full(45 * FS, level), x)
    assert_all_found(detect_r_peaks(late, FS), peaks + 45 * FS)
    cut = (peaks[40] + 2 * peaks[41]) // 3
    parted = np.insert(x, cut, np.full(300 * FS, level))
    assert_all_found(detect_r_peaks(parted, FS), peaks + 300 * FS * (peaks > cut))


@pytest.mark.parametrize("value", [0.0, 7.0, np.nan])
@pytest.mark.parametrize("n_times", [1, 100, 36_000])
def test_no_signal_gives_an_empty_integer_array(value, n_times):
    peaks = detect_r_peaks(np.full(n_times, value), FS)
    assert (peaks.shape, peaks.dtype) == ((0,), np.int64)


@pytest.mark.parametrize("length", [1, 20, 10 * FS])
def test_a_gap_changes_no_beat_outside_it_wherever_it_falls(lead, length):
    x, _ = lead
    whole = detect_r_peaks(x, FS)
    for offset in range(-100, 140, 7):
        for start in (whole[30] + offset, whole[50] + offset - length):
            gappy = x.copy()
            gappy[start : start + length] = np.nan
            found = detect_r_peaks(gappy, FS)
            # A QRS complex that the gap cuts into may be lost, but no mark may appear elsewhere.
            intact = outside(whole, start - 15, start + length + 15)
            assert_array_equal(outside(found, start - 15, start + length + 15), intact)
            assert_array_equal(outside(found, start, start + length), found)
            # A gap that is shorter than a QRS complex has its beat marked on its nearest bank.
            visible = whole if length < 36 else outside(whole, start, start + length)
            reach = 3 + (length // 2 + 8 if length < 36 else 0)
            assert np.abs(found[:, None] - visible).min(axis=1).max() <= reach


@pytest.mark.parametrize("kind", ["flicker", "calibration pulses"])
@pytest.mark.filterwarnings("ignore:Found no beat")
def test_a_lead_that_is_off_has_no_beats_and_spoils_no_other(lead, kind):
    x, peaks = lead
    off = 0.005 * np.round(np.random.default_rng(0).normal(0, 0.2, len(x)))
    if kind == "calibration pulses":
        off = (np.arange(len(x)) % FS < 72).astype(float)
    alone, fused, after = MatchedFilterRPeakDetector(FS).predict(
        [off, np.array([x, off]), np.concatenate([x, *[off] * 5])]
    )
    assert len(alone) == 0
    assert_all_found(fused, peaks)
    assert_all_found(after, peaks)


def test_nan_at_both_ends(lead):
    x, _ = lead
    padded = np.pad(x, (1000, 777), constant_values=np.nan)
    assert_allclose(detect_r_peaks(padded, FS), detect_r_peaks(x, FS) + 1000, atol=1)


@pytest.mark.parametrize("upset", ["noisy start", "spike", "fill value", "fading", "growing"])
def test_recovery_within_three_seconds(lead, upset):
    x, peaks = lead
    x, start = x - np.median(x), 60 * FS
    stop = start
    if upset == "noisy start":
        start, stop = 0, 5 * FS
        x[:stop] += np.random.default_rng(0).normal(0, 20 * x.std(), stop)
    elif upset == "spike":
        x[start] += 50
    elif upset == "fill value":
        x[start] = 2**31
    else:
        x[start:] *= 0.2 if upset == "fading" else 5
    # The span ends between beats, so that it cannot part a beat from its mark.
    between = np.append(0, (peaks[1:] + peaks[:-1]) // 2)
    span = between[between <= start][-1], between[between <= stop + 3 * FS][-1]
    scores = detection_scores(peaks, detect_r_peaks(x, FS), fs=FS, exclude=[span])
    assert (scores.false_positives, scores.false_negatives) == (0, 0)


@pytest.mark.parametrize(("scale", "pole"), [(0.02, 0), (0.3, 0), (3, 0), (0.05, 0.95)])
@pytest.mark.filterwarnings("ignore:Found no beat")
def test_an_hour_of_noise_is_not_a_rhythm(lead, scale, pole):
    x, peaks = lead
    noise = signal.lfilter([scale], [1, -pole], np.random.default_rng(0).normal(size=3600 * FS))
    found = detect_r_peaks(np.append(x, x[-1] + noise), FS)
    assert_all_found(found[found < peaks[-3] + 50], peaks[:-2])
    assert np.sum(found > len(x) + 3 * FS) <= 20


@pytest.mark.parametrize("kind", ["em", "ma"])
@pytest.mark.filterwarnings("ignore:Found no beat")
def test_recorded_noise_is_not_a_rhythm(lead, database, kind):
    database("nstdb")
    x, _ = lead
    noise = fetch_nstdb(kind).data[0]
    found = detect_r_peaks(np.append(x, x[-1] + 0.3 * noise / noise.std()), FS)
    # A heart would beat some 2000 times in this half hour.
    assert np.sum(found > len(x) + 3 * FS) <= 10


def test_sign_unit_and_offset_do_not_matter(lead):
    counts = np.round(200 * lead[0])
    expected = detect_r_peaks(counts / 200, FS)
    near_limits = (counts - counts.min()) * (65535 // np.ptp(counts)) - 32768
    for variant in (
        -counts / 200,
        counts / 200_000,
        counts,
        near_limits.astype(np.int16),
        (counts + 32767 - counts.max()).astype(np.int16),
        (counts / 200).astype(np.float32),
        counts / 200 + 1e6,
        counts * 1e-30,
    ):
        assert_array_equal(detect_r_peaks(variant, FS), expected)


def test_tall_t_waves_are_not_beats(lead):
    x, peaks = splice(lead, [1.2] * 50, t_height=1.2)
    assert detection_scores(peaks, detect_r_peaks(x, FS), fs=FS, tolerance=0.05).f1 == 1


def test_two_second_strips(lead):
    x, _ = lead
    whole = detect_r_peaks(x, FS)
    for start in range(0, 30 * FS, 233):
        inside = whole - start
        if np.abs(inside[:, None] - [0, 2 * FS]).min() > 0.06 * FS:
            inside = inside[(inside > 0) & (inside < 2 * FS)]
            assert_all_found(detect_r_peaks(x[start : start + 2 * FS], FS), inside)


def test_peaks_30_ms_from_the_ends(lead):
    x, _ = lead
    whole, margin = detect_r_peaks(x, FS), round(0.03 * FS)
    for first in range(0, 40, 3):
        for count in (3, 12):
            peaks = whole[first : first + count]
            strip = x[peaks[0] - margin : peaks[-1] + margin + 1]
            assert_all_found(detect_r_peaks(strip, FS), peaks - peaks[0] + margin)


@pytest.mark.parametrize("fs", [50, 100, 128, 512.5, 1000, 2000])
def test_the_same_beats_at_any_rate(lead, fs):
    x, _ = lead
    resampled = signal.resample_poly(
        x, *Fraction(fs / FS).limit_denominator().as_integer_ratio(), padtype="line"
    )
    assert_allclose(
        detect_r_peaks(resampled, fs) / fs, detect_r_peaks(x, FS) / FS, atol=0.006 + 1 / fs
    )


@pytest.mark.parametrize(
    "intervals",
    [
        *([60 / rate] * 60 for rate in (30, 45, 120, 180, 220)),
        [0.8] * 30 + [6] + [0.8] * 30,
        [0.8] * 40 + [0.3] * 20 + [0.8] * 40,
        [0.45, 1.15] * 40,
        np.random.default_rng(0).uniform(0.33, 1.3, 100),
    ],
    ids=[*["30", "45", "120", "180", "220", "pause", "paroxysm", "bigeminy", "fibrillation"]],
)
def test_any_rhythm(lead, intervals):
    x, peaks = splice(lead, intervals)
    assert_all_found(detect_r_peaks(x, FS), peaks)


@pytest.mark.parametrize("fs", [1000, 2000])
def test_a_mouse_at_600_bpm(lead, fs):
    x, _ = splice(lead, [0.75] * 100)
    # Played 7.5 times as fast, 80 bpm becomes 600 and the QRS complex lasts about 12 ms.
    mouse = signal.resample_poly(x, fs, 2700)
    found = detect_r_peaks(mouse, fs, qrs_duration=0.0125)
    assert len(found) == 101
    assert_allclose(found / fs, detect_r_peaks(x, FS) / 2700, atol=0.002)


@pytest.mark.parametrize(("name", "sign"), [("100", -1), ("109", 1), ("107", 1), ("214", -1)])
def test_another_patient_is_served_as_well(record, name, sign):
    x, peaks = record(name)
    X = sign * x[None]
    (own,) = MatchedFilterRPeakDetector(FS).fit(X, [peaks]).predict(X)
    other, other_peaks = record("103")
    assert_array_equal(
        MatchedFilterRPeakDetector(FS).fit([other], [other_peaks]).predict(X)[0], own
    )
    assert detection_scores(peaks, own, fs=FS).f1 > 0.99


def test_twelve_leads_with_one_flat_and_one_of_noise(database):
    headers = sorted(database("ludb").glob("*.hea"))
    assert headers
    for header in headers:
        leads, _, fs = read_leads(header.with_suffix(""))
        peaks = read_annotations(header.with_suffix(""), leads.shape[1], "ii").peaks
        leads[0], leads[7] = 0, np.random.default_rng(0).normal(0, 2, leads.shape[1])
        (found,) = MatchedFilterRPeakDetector(fs).predict([leads])
        # The outer beats of this database are not annotated.
        annotated = (found > peaks[0] - 0.15 * fs) & (found < peaks[-1] + 0.15 * fs)
        assert_all_found(found[annotated], peaks, fs)


def test_leads_cover_for_each_other(lead):
    x, peaks = lead
    leads = np.array([x, -0.5 * x])
    leads[0, 10 * FS : 40 * FS] = np.nan
    leads[1, 60 * FS : 90 * FS] = np.random.default_rng(0).normal(0, 2, 30 * FS)
    (found,) = MatchedFilterRPeakDetector(FS).predict([leads])
    assert_all_found(found, peaks)
    assert_allclose(found, detect_r_peaks(x, FS), atol=0.03 * FS)


def test_marks_do_not_hop_between_r_and_s(record):
    x, _ = record("117")
    x -= np.median(x)
    x[60 * FS :] *= 0.2
    assert (x[detect_r_peaks(x, FS)] > 0).all()
