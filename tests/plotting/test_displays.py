import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import sklearn_ecgmorph as em
from sklearn_ecgmorph.beats import BeatCropper, extract_beats
from sklearn_ecgmorph.metrics import sdr_scorer, snr_scorer
from sklearn_ecgmorph.plotting import (
    BeatsDisplay,
    DecompositionDisplay,
    DetectionDisplay,
    ElementDisplay,
    ResponseDisplay,
    SearchDisplay,
    SignalDisplay,
    WavesDisplay,
)


@pytest.fixture
def pipe():
    detector = em.MatchedFilterRPeakDetector(360)
    return make_pipeline(em.MFDenoiser(), em.BaselineCorrector(360), detector)


def test_a_long_signal_keeps_its_spikes_and_gaps_and_regains_detail_on_zoom():
    x = np.zeros(2_000_003)
    x[[777_777, 1_234_567, -1]], x[300_000:400_000] = [5, -3, 2], np.nan
    display = SignalDisplay({"long": x, "other": x}, fs=250).plot()
    times, values = display.lines_[0].get_data()
    assert len(values) < 10_000
    assert_array_equal(values[np.abs(values) > 0], [5, -3, 2])
    assert times[np.nanargmax(values)] == pytest.approx(777_777 / 250, abs=3)
    assert_allclose(times[np.isnan(values)][[0, -1]], [1200, 1600], atol=5)
    display.axes_[1].set_xlim(3110, 3112)
    times, values = display.lines_[0].get_data()
    assert_allclose(np.diff(times), 1 / 250)
    assert times[values.argmax()] == 777_777 / 250


def test_the_decomposition_shows_what_each_step_took(pipe, noisy):
    x, (figure, axes) = noisy[0][0], plt.subplots(3)
    display = DecompositionDisplay.from_estimator(pipe, x, ax=axes)
    denoised = pipe[0].transform([x])[0]
    result = pipe[1].transform([denoised])[0]
    expected = {"raw": x, "noise": x - denoised, "baseline": denoised - result, "signal": result}
    for name, line in display.lines_.items():
        assert_allclose(line.get_data(), [np.arange(3600) / 360, expected[name]], atol=1e-12)
    assert display.figure_ is figure
    assert (axes[2].get_xlabel(), axes[2].get_ylabel()) == ("Time (s)", "mV")


def test_detections_are_sorted_into_hits_misses_and_false_marks(pipe, ecg):
    true = ecg.peaks[0]
    reference = np.append(true[1:], true[3] + 150)
    markers = DetectionDisplay.from_estimator(pipe, ecg.data[0], reference).markers_
    for kind, samples in {"hits": true[1:], "missed": [true[3] + 150], "false": true[:1]}.items():
        assert_allclose(360 * markers[kind].get_xdata(), samples, atol=2)
    assert len({line.get_marker() for line in markers.values()}) == 3
    assert list(DetectionDisplay(ecg.data[0], [], fs=360).plot().markers_) == ["detected"]


def test_an_element():
    line = ElementDisplay.from_estimator(em.MMFDenoiser(height=0.05), fs=500).line_
    assert_allclose(line.get_data(), [[-0.004, -0.002, 0, 0.002, 0.004], [0, 0.01, 0.05, 0.01, 0]])


def test_a_search_shows_the_best_over_the_other_parameters(noisy):
    grid = {"length": [7, 3], "shape": ["flat", "peaked", "triangle"], "height": [0.01, 0.1]}
    scoring = {"sdr": sdr_scorer, "snr": snr_scorer}
    search = GridSearchCV(em.MFDenoiser(), grid, scoring=scoring, refit="snr", cv=2).fit(*noisy)
    display = SearchDisplay.from_estimator(search, "length", "shape")
    by_height = search.cv_results_["mean_test_snr"].reshape(2, 2, 3)
    assert_array_equal(display.image_.get_array(), by_height.max(axis=0)[::-1].T)
    assert [label.get_text() for label in display.ax_.get_xticklabels()] == ["3", "7"]
    assert SearchDisplay.from_estimator(search, "length", "height", metric="sdr").scores.max() < 0
    with pytest.raises(ValueError, match="two of"):
        SearchDisplay.from_estimator(search, "length", "width")
    with pytest.raises(ValueError, match="metric="):
        SearchDisplay.from_estimator(search, "length", "shape", metric="f1")
    SearchDisplay([[np.nan, -np.inf]], [1, 2], [1]).plot().figure_.canvas.draw()


def test_beats_are_overlaid_by_class(ecg):
    beats = extract_beats(ecg.data + 1, ecg.peaks, fs=360, symbols=ecg.symbols)
    cropper = BeatCropper(em.BaselineCorrector(360)).fit(beats.data)
    display = BeatsDisplay.from_estimator(cropper, beats.data, beats.target, max_beats=1)
    times, median = display.medians_["N"].get_data()
    assert set(display.medians_) == set(beats.target)
    assert (times[0], times[median.argmax()], times[-1]) == (-0.25, 0, 0.45)
    assert abs(median[0]) < 0.05
    assert len(display.ax_.lines) == 2 * len(display.medians_)
    raw = BeatsDisplay.from_estimator(None, beats.data).medians_["All"]
    assert raw.get_ydata()[0] == pytest.approx(1, abs=0.05)


def test_mistakes_are_named(pipe, ecg):
    x = ecg.data[0]
    for call, message in [
        (lambda: DecompositionDisplay.from_estimator(pipe[0], x), "Pass fs="),
        (lambda: DecompositionDisplay.from_estimator(pipe, x, fs=250), "disagree"),
        (lambda: DecompositionDisplay.from_estimator(pipe, x, ax=plt.gca()), "3 axes"),
        (lambda: DecompositionDisplay.from_estimator(pipe, ecg.data), "one signal"),
        (lambda: DetectionDisplay.from_estimator(pipe[:2], x), "needs a detector"),
        (lambda: DetectionDisplay(x, [5000], fs=360).plot(), "outside the signal"),
        (lambda: ElementDisplay.from_estimator(pipe[1], fs=360), "no single element"),
        (lambda: BeatsDisplay([[0, 1]], [0, 1], ["N", "V"]).plot(), "2 labels"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_axes_that_are_already_zoomed_show_every_sample():
    ax = plt.subplots()[1]
    ax.set_xlim(100, 102)
    times = SignalDisplay({"long": np.zeros(10**6)}, fs=250).plot(ax).lines_[0].get_xdata()
    assert_allclose(np.diff(times), 1 / 250)


def test_untrusted_stretches_are_shaded():
    quality = np.ones(900)
    quality[200:350] = 0.4
    display = DetectionDisplay(np.zeros(900), [100], fs=100, quality=quality).plot()
    (path,) = display.shading_.get_paths()
    assert (path.vertices[:, 0].min(), path.vertices[:, 0].max()) == (2, 3.5)
    assert display.ax_.get_ylim()[1] < 0.5
    with pytest.raises(ValueError, match="900 samples"):
        DetectionDisplay(np.zeros(900), [100], fs=100, quality=quality[1:]).plot()


def test_waves_are_drawn_where_they_were_found(ecg):
    display = WavesDisplay.from_signal(ecg.data[0], fs=360)
    spans = [path.vertices[[0, 2], 0] for path in display.spans_["p_peak"].get_paths()]
    assert_allclose(spans, display.waves[["p_onset", "p_offset"]].dropna() / 360)
    assert_allclose(display.markers_["r_peak"].get_xdata(), ecg.peaks[0] / 360, atol=0.003)
    with pytest.raises(ValueError, match="outside x"):
        WavesDisplay(ecg.data[0, :500], display.waves, fs=360).plot()


def test_the_response_of_a_baseline_corrector_falls_past_its_element():
    display = ResponseDisplay.from_estimator(em.BaselineCorrector(100))
    durations, kept = display.lines_["waves"].get_data()
    assert kept[durations < 0.2] == pytest.approx(1)
    assert kept[durations > 2].max() < 0.1
