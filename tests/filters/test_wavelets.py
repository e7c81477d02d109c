import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

from sklearn_ecgmorph import WaveletBaselineCorrector, WaveletDenoiser


@pytest.mark.parametrize(("fs", "level"), [(125, 7), (250, 8), (360, 8)])
def test_the_baseline_is_the_coarsest_approximation(noisy, fs, level):
    x = noisy[0][0, :3599].copy()
    expected = pywt.mra(x, "db6", level, transform="dwt", mode="symmetric")[0]
    _, (baseline,), _ = WaveletBaselineCorrector(fs).decompose([x])
    assert_allclose(baseline, expected, atol=1e-9)


def test_details_are_shrunk_by_each_signals_universal_threshold(noisy):
    X = noisy[0] * np.c_[1:7]
    for x, result in zip(X, WaveletDenoiser().transform(X), strict=True):
        coarse, *details = pywt.wavedec(x, "db6", level=3)
        threshold = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(3600))
        shrunk = [pywt.threshold(detail, threshold, "soft") for detail in details]
        assert_allclose(result, pywt.waverec([coarse, *shrunk], "db6"), atol=1e-12)


def test_a_flat_signal_stays_flat():
    assert not WaveletDenoiser().transform(np.zeros((1, 100))).any()
