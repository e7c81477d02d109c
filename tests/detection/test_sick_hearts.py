"""Slow, wide, grouped and fast beats, and what is said where none is found."""

import numpy as np
import pytest
from scipy import ndimage, signal

from sklearn_ecgmorph import MatchedFilterRPeakDetector, detect_r_peaks, process_long, stream
from sklearn_ecgmorph.datasets import make_ecg
from sklearn_ecgmorph.datasets._records import read_annotations, read_leads
from sklearn_ecgmorph.metrics import detection_scores

FS = 250
TIME = np.arange(40 * FS) / FS


@pytest.fixture(scope="module")
def sinus():
    return make_ecg(duration=60, fs=FS, random_state=1).data[0]


def bumps(seconds, width):
    return np.exp(-0.5 * np.minimum(((TIME - seconds[:, None]) / width) ** 2, 99)).sum(axis=0)


def peaks_after(sinus, x):
    """Return the peaks in ``x``, in seconds, when it follows an ordinary rhythm."""
    x = x + np.random.default_rng(0).normal(0, 0.01, len(x))
    peaks = detect_r_peaks(np.append(sinus, x - x[0] + sinus[-1]), FS) - len(sinus)
    return peaks[peaks > 0.3 * FS] / FS


@pytest.mark.parametrize("width", [0.03, 0.05])
@pytest.mark.parametrize("intervals", [[1.1], [2.4], [0.6, 2.6], [0.9, 0.9, 0.45]], ids=str)
def test_wide_beats_after_a_sinus_rhythm(sinus, width, intervals):
    beats = np.cumsum(np.resize(intervals, 60))
    beats = beats[beats < 39.5]
    x = -2 * bumps(beats, width) + 0.6 * bumps(beats + 0.2 + 2 * width, 0.07)
    assert peaks_after(sinus, x) == pytest.approx(beats, abs=0.1)


@pytest.mark.parametrize("overtone", [0.1, 0.3])
@pytest.mark.parametrize("per_minute", [150, 200, 250])
def test_a_smooth_tachycardia_has_one_mark_a_cycle(sinus, per_minute, overtone):
    phase = 2 * np.pi * per_minute / 60 * TIME + 0.5 * np.sin(TIME)
    peaks = peaks_after(sinus, np.sin(phase) + overtone * np.sin(2 * phase + 1))
    assert len(peaks) == pytest.approx(per_minute * 40 / 60, abs=3)


@pytest.mark.parametrize(
    ("name", "start", "stop"), [("cu34", 278, 362), ("cu30", 160.8, 168.3), ("cu12", 28, 38)]
)
@pytest.mark.filterwarnings("ignore:Found no beat")
def test_hearts_close_to_arrest(database, name, start, stop):
    path = database("cudb") / name
    (x,), _, fs = read_leads(path)
    elsewhere = [(0, start * fs), (stop * fs, len(x))]
    beats = read_annotations(path, len(x)).peaks
    assert detection_scores(beats, detect_r_peaks(x, fs), fs=fs, exclude=elsewhere).f1 > 0.92


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.filterwarnings("ignore:Found no beat")
def test_a_tachycardia_with_two_steep_edges_is_counted_once(database, lead):
    x = read_leads(database("vfdb") / "611")[0][lead]
    peaks, span = detect_r_peaks(x, FS), slice(1300 * FS, 1400 * FS)
    hertz, power = signal.periodogram(x[span], FS)
    n_found = np.diff(peaks.searchsorted([span.start, span.stop]))
    assert n_found == pytest.approx(100 * hertz[power.argmax()], rel=0.05)


@pytest.mark.parametrize("name", [113, 117])
def test_an_infant_is_marked_on_the_r_wave_and_not_on_a_tall_t_wave(record, name):
    x, peaks = record(name)
    fs = 4 * np.median(np.diff(peaks))
    assert detection_scores(peaks, detect_r_peaks(x, fs), fs=fs, tolerance=0.04).f1 > 0.98


def fibrillation(seconds):
    band = signal.butter(2, (3, 7), "band", fs=FS)
    waves = signal.lfilter(*band, np.random.default_rng(0).normal(size=seconds * FS))
    return 0.5 * waves / waves.std()


def live(detector, x):
    running = stream(detector)
    return np.concatenate([*map(running.push, np.array_split(x, 50)), running.flush()])


@pytest.mark.parametrize(
    "run",
    [
        lambda detector, x: detector.predict([x])[0],
        lambda detector, x: process_long(detector, x, progress=False),
        live,
    ],
    ids=["predict", "process_long", "stream"],
)
def test_fibrillation_gives_no_train_of_beats_and_one_warning(sinus, run):
    x = np.concatenate([sinus[: 20 * FS], fibrillation(20), sinus[: 10 * FS]])
    with pytest.warns(UserWarning, match=r"no beat from 2\d to \d\d s") as caught:
        peaks = run(MatchedFilterRPeakDetector(FS), x)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    # It has about 100 waves.
    assert np.sum((peaks > 20 * FS) & (peaks < 40 * FS)) < 15
    # Only near the sure beats on either side does a weak one find support.
    assert not ((peaks > 26 * FS) & (peaks < 34 * FS)).any()


@pytest.mark.parametrize("kind", ["quiet", "drifting", "missing"])
def test_a_pause_or_a_gap_gives_no_warning(sinus, kind, recwarn):
    pause = np.random.default_rng(0).normal(0, 0.01, 20 * FS)
    if kind == "drifting":
        pause += ndimage.gaussian_filter1d(2 * np.sin(np.pi * TIME[: 20 * FS] / 5), FS // 10)
    x = np.concatenate([sinus, pause * (np.nan if kind == "missing" else 1), sinus])
    assert np.diff(detect_r_peaks(x, FS)).max() > 19 * FS
    assert not recwarn
