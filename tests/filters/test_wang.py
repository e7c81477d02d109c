import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, signal

from sklearn_ecgmorph import AdaptiveMorphologicalFilter, MFDenoiser, PowerlineCanceller

TIME = np.arange(3600) / 360


def notch(X, hertz, duration):
    """The fixed filter that a converged quadrature LMS loop amounts to."""
    step, cos = 1 / (duration * 360), np.cos(2 * np.pi * hertz / 360)
    zeros, poles = (1 - step) * np.array([1, -2 * cos, 1]), [1, -2 * (1 - step) * cos, 1 - 2 * step]
    return signal.lfilter(zeros, poles, X)


@pytest.mark.parametrize("hertz", [50, 60])
def test_the_lms_loop_settles_to_scipys_notch(noisy, hertz):
    X = noisy[0] + np.sin(2 * np.pi * hertz * TIME)
    result = PowerlineCanceller(360, frequency=hertz, adaptation_duration=0.2).transform(X)
    reference = signal.lfilter(*signal.iirnotch(hertz, hertz * np.pi * 0.2, fs=360), X)
    assert_allclose(result[:, 1800:], reference[:, 1800:], atol=2e-3)
    assert_allclose(result[:, 1800:], notch(X, hertz, 0.2)[:, 1800:], atol=1e-9)


@pytest.mark.parametrize("hertz", [50, 60])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_hum_is_gone_from_the_first_sample_at_any_amplitude_and_offset(ecg, hertz, scale):
    clean = ecg.data + 100
    X = scale * (clean + 5 * np.sin(2 * np.pi * hertz * TIME + 1))
    result = PowerlineCanceller(360, frequency=hertz).transform(X) / scale
    assert np.abs(result - clean).max() < 0.02
    assert np.abs(PowerlineCanceller(360).transform(X) / scale - clean).std() < 0.02


def test_the_reference_does_not_drift_over_hours():
    hum = np.sin(2 * np.pi * 50 / 360 * np.arange(4_000_000))
    assert np.abs(PowerlineCanceller(360, frequency=50).transform([hum])[0]).max() < 1e-6


def test_unusable_settings_are_refused():
    with pytest.raises(ValueError, match="below fs / 2"):
        PowerlineCanceller(100).fit([[0.0]])
    with pytest.raises(ValueError, match="at least 4 samples"):
        PowerlineCanceller(360, adaptation_duration=0.001).fit([[0.0]])


def test_the_adaptive_filter_follows_the_block_diagram(noisy):
    X = noisy[0] + 0.3 * np.sin(2 * np.pi * 60 * TIME)
    triangle = {"structure": np.array([[0, 1, 2, 3, 2, 1, 0]]) * 0.025 / 3, "mode": "nearest"}
    smooth = ndimage.grey_closing(ndimage.grey_opening(X, **triangle), **triangle) / 2
    smooth += ndimage.grey_opening(ndimage.grey_closing(X, **triangle), **triangle) / 2
    opened = ndimage.grey_opening(smooth, (1, 73), mode="nearest")
    drift = ndimage.grey_closing(opened, (1, 109), mode="nearest")
    estimator = AdaptiveMorphologicalFilter(360, frequency=60, adaptation_duration=0.2)
    result, baseline, _ = estimator.decompose(X)
    assert_allclose(baseline, drift, atol=1e-12)
    expected = smooth - drift + notch(X - smooth, 60, 0.2)
    assert_allclose(result[:, 1800:], expected[:, 1800:], atol=1e-9)


def test_the_adaptive_filter_keeps_the_tips_that_morphology_alone_cuts(ecg):
    X, peaks = ecg.data[:1] + 0.2 * np.sin(2 * np.pi * 60 * TIME), ecg.peaks[0]
    kept = AdaptiveMorphologicalFilter(360).transform(X)[0, peaks] / ecg.data[0, peaks]
    cut = MFDenoiser(length=7, shape="triangle").transform(X)[0, peaks] / ecg.data[0, peaks]
    assert np.abs(kept - 1).mean() < 0.5 * np.abs(cut - 1).mean()
