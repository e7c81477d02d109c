import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_ecgmorph import BaselineCorrector, MFDenoiser
from sklearn_ecgmorph.datasets import corrupt, estimate_truth


def test_the_parts_sum_to_signals_of_any_form(noisy, ecg):
    X = [noisy[0][0].copy(), noisy[0][[1, 1], :3000]]
    X[0][100:110] = np.nan
    y = estimate_truth(X, fs=360)
    for x, truth in zip(X, y, strict=True):
        assert_allclose(truth.clean + truth.baseline + truth.noise, x, atol=1e-12)
    assert_allclose(y[1].peaks, ecg.peaks[1][ecg.peaks[1] < 3000], atol=3)


@pytest.mark.parametrize("impulse_std", [0.02, 0.5])
def test_a_search_on_the_estimate_is_as_good_as_one_on_the_truth(ecg, impulse_std):
    X, truth = corrupt(ecg.data, fs=360, impulse_std=impulse_std, random_state=0)
    grid = {"mfdenoiser__length": [1, 3, 9], "baselinecorrector__smoothing_duration": [0, 1]}
    search = GridSearchCV(make_pipeline(MFDenoiser(), BaselineCorrector(360)), grid, cv=2)
    best = search.fit(X, truth).score(X, truth)
    assert search.fit(X, estimate_truth(X, fs=360)).score(X, truth) > best - 0.3


def test_corrupt_warns_of_drift_but_not_of_an_offset(ecg, recwarn):
    drifting = ecg.data + 0.1 * np.sin(np.arange(3600) / 400)
    corrupt(ecg.data + 5, fs=360)
    corrupt(drifting, fs=360, level=True)
    assert not recwarn
    with pytest.warns(UserWarning, match="level=True"):
        corrupt(drifting, fs=360)
