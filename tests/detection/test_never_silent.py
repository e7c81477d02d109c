"""Legible ECG that a detector may pass over, or mark unsteadily, without a word."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import signal

from sklearn_ecgmorph import MatchedFilterRPeakDetector, detect_r_peaks, process_long
from sklearn_ecgmorph.datasets import fetch_mitdb, make_ecg
from sklearn_ecgmorph.io import read_ecg
from sklearn_ecgmorph.metrics import detection_scores

FS = 360
TIME = np.arange(60 * FS) / FS


@pytest.fixture(params=["simulated", 101, 105, 117, 213])
def lead(request):
    if request.param == "simulated":
        ecg = make_ecg(duration=60, random_state=3)
        return ecg.data[0] + np.random.default_rng(0).normal(0, 0.01, len(TIME)), ecg.peaks[0]
    x, peaks = request.getfixturevalue("record")(request.param, 60)
    return x - np.median(x), peaks


def assert_found(x, peaks, fs=FS, missed=0, tolerance=0.1):
    ends = [(0, 0.1 * fs), (len(x) - 0.1 * fs, len(x))]
    found = detect_r_peaks(x, fs)
    scores = detection_scores(peaks, found, fs=fs, tolerance=tolerance, exclude=ends)
    assert scores.false_positives == 0
    assert scores.false_negatives <= missed
    return found


def bumps(at, width):
    return np.exp(-0.5 * np.minimum(((TIME - at[:, None] / FS) / width) ** 2, 99)).sum(axis=0)


def test_small_beats_between_large_ectopic_ones(lead):
    x, peaks = lead
    replaced = peaks[1:-1:2]
    kept = 1 - np.minimum(3 * bumps(replaced, 0.08), 1)
    ectopic = replaced - np.diff(peaks)[:-1:2] // 4
    large = bumps(ectopic, 0.03) - 0.3 * bumps(ectopic + 70, 0.05)
    others = np.setdiff1d(peaks, replaced)
    assert_found(0.2 * kept * x - 1.5 * large, np.union1d(others, ectopic), missed=1)


@pytest.mark.parametrize(("lag", "width"), [(95, 0.045), (-62, 0.028)], ids=["T", "P"])
def test_a_qrs_complex_smaller_than_another_wave(lag, width):
    peaks = np.arange(200, len(TIME) - 200, 330)
    hiss = np.random.default_rng(0).normal(0, 0.004, len(TIME))
    qrs = 0.2 * (bumps(peaks, 0.008) - 0.6 * bumps(peaks + 8, 0.008))
    assert_found(qrs + 0.3 * bumps(peaks + lag, width) + hiss, peaks, tolerance=0.04)


@pytest.mark.parametrize("per_minute", [200, 280])
def test_an_infant(record, per_minute):
    x, peaks = record(112, 60)
    assert_found(x, peaks, per_minute / 60 * np.median(np.diff(peaks)), tolerance=0.05)


@pytest.mark.parametrize("interval", [100, 130])
def test_a_wide_tachycardia_is_no_pause(lead, interval):
    x, peaks = lead
    run = np.arange(100, len(x) - 60, interval)
    wide = 1.5 * bumps(run, 0.03) - 0.7 * bumps(run + 45, 0.05)
    wide += np.random.default_rng(0).normal(0, 0.01, len(x))
    assert_found(np.append(x, x[-1] + wide), np.append(peaks, len(x) + run), missed=2)


def test_missing_r_tips_are_marked_at_the_nearest_recorded_sample(lead):
    x, peaks = lead
    x = signal.resample_poly(x, 25, 72)
    x[x > 0.7 * np.quantile(x, 0.997)] = np.nan
    found = assert_found(x, np.round(peaks * 125 / 360).astype(int), 125)
    assert not np.isnan(x[found]).any()


def test_marks_keep_to_one_wave_of_a_notched_complex(record):
    x, peaks = record(114, 300, lead=0)
    found = detect_r_peaks(x, FS)
    offsets = found[np.abs(found - peaks[:, None]).argmin(axis=1)] - peaks
    assert np.mean(np.abs(np.diff(offsets)) > 0.02 * FS) < 0.08


@pytest.mark.parametrize("name", ["ii", "avf", "v2"])
def test_marks_keep_time_with_a_pacemaker(database, name):
    peaks = detect_r_peaks(read_ecg(database("ludb") / "74.hea", leads=name).data[0], 500)
    # The strip ends on a spike whose complex is cut off.
    peaks = peaks[peaks < 4950]
    assert len(peaks) >= 9
    assert np.ptp(np.diff(peaks)) <= 0.03 * 500


@pytest.mark.parametrize("hertz", [11, 16.7, 25, 50, 60, 100])
def test_strong_hum(lead, hertz):
    x, peaks = lead
    found = assert_found(x + np.sin(2 * np.pi * hertz * TIME + 1), peaks)
    assert len(found) <= len(peaks)


def test_r_waves_four_counts_high(lead):
    x, peaks = lead
    assert_found(np.round(4 * x / np.quantile(np.abs(x), 0.997)), peaks)


@pytest.mark.parametrize("length", [8, 60])
def test_packets_filled_with_zeros_have_no_beats_at_their_edges(lead, length):
    x, peaks = lead
    x = x + 2
    x[(peaks[2:-2:3, None] + 80 + np.arange(length)).ravel()] = 0
    assert_found(x, peaks)


def test_noise_alone_gives_no_beats_and_a_warning_but_a_flat_line_none(recwarn):
    noise, detector = np.random.default_rng(0).normal(size=3600), MatchedFilterRPeakDetector(FS)
    assert not len(detect_r_peaks(0 * noise, FS))
    assert not recwarn
    with pytest.warns(UserWarning, match="no beat in signal 1, although"):
        assert not len(detector.predict([0 * noise, noise])[1])
    with pytest.warns(UserWarning, match="no beat"):
        process_long(detector, noise, progress=False)


@pytest.mark.filterwarnings("ignore:Found no beat")
def test_few_strips_of_the_arrhythmia_database_lose_half_their_beats(database):
    database("mitdb")
    strips = fetch_mitdb(lead="both", window_duration=10)
    counts = np.array([len(peaks) for peaks in strips.peaks]).repeat(2)
    found = MatchedFilterRPeakDetector(FS).predict(strips.data.reshape(-1, 3600))
    # In most of those, the lead is off or shows only noise.
    assert np.sum(2 * np.array([len(peaks) for peaks in found]) < counts) <= 70


def test_a_strip_gives_the_same_peaks_in_any_batch(noisy):
    detector = MatchedFilterRPeakDetector(FS)
    for x, peaks in zip(noisy[0], detector.predict(np.tile(noisy[0], (40, 1)))[-6:], strict=True):
        assert_array_equal(detect_r_peaks(x, FS), peaks)
