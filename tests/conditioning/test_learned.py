import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal
from sklearn.exceptions import NotFittedError

from sklearn_ecgmorph import LearnedMorphologicalFilter, MFDenoiser, stream
from sklearn_ecgmorph.conditioning._layers import Layers
from sklearn_ecgmorph.datasets import corrupt, estimate_truth, make_ecg
from sklearn_ecgmorph.metrics import signal_to_noise_ratio


@pytest.fixture(scope="module")
def learnt(noisy):
    return LearnedMorphologicalFilter(360).fit(*noisy)


def test_a_term_is_what_mf_removes_smoothed_twice():
    x, layers = np.random.default_rng(0).normal(size=1000), Layers(360.0)
    weights = np.zeros(layers.is_used.shape)
    weights[0, 2, layers.lengths.tolist().index(5)] = 3
    expected = x - MFDenoiser(length=5).transform([x])[0]
    for taps in ([1, 0, 2, 0, 1], [1, 2, 1]):
        expected = ndimage.correlate1d(expected, np.divide(taps, 4), mode="nearest")
    assert_allclose(next(layers.weighted_sums(x, [weights])), 3 * expected, atol=1e-5)


@pytest.mark.parametrize("fs", [100, 360, 1000])
@pytest.mark.parametrize(
    "noise", [{"impulse_std": 0.5}, {"mains_amplitude": 0.3, "mains_frequency": 45}]
)
def test_it_beats_a_band_pass_on_unseen_patients(fs, noise):
    clean = make_ecg(10, duration=15, fs=fs, random_state=0).data
    X, _ = corrupt(clean, fs=fs, **noise, random_state=0)
    band = signal.sosfiltfilt(signal.butter(2, [0.5, 40], "band", fs=fs, output="sos"), X[7:])
    score = LearnedMorphologicalFilter(fs).fit(X[:7], clean[:7]).score(X[7:], clean[7:])
    assert score > signal_to_noise_ratio(clean[7:], band, ignore_offset=True) + 2


def test_without_clean_signals_it_learns_from_the_conditioner(noisy):
    X, learn = noisy[0], LearnedMorphologicalFilter(360).fit
    expected = learn(X, estimate_truth(X, fs=360)).weights_
    for y in (None, list("aabbcc"), np.eye(6)):
        assert_array_equal(learn(X, y).weights_, expected)


def test_unit_sign_and_offset_do_not_matter(learnt, noisy, ecg):
    X, expected = noisy[0], learnt.transform(noisy[0])
    assert_allclose(learnt.transform(1e5 - 200 * X) / -200, expected, atol=1e-4)
    other = LearnedMorphologicalFilter(360).fit(X / 1000, ecg.data / 1000 + 7)
    assert_allclose(other.transform(X), expected, atol=1e-3)
    assert abs(np.median(expected)) < 0.03


def test_it_streams_exactly_within_two_seconds(learnt, noisy):
    x, live = np.tile(noisy[0].ravel(), 3), stream(learnt)
    x[5000:5003] = np.nan
    cuts = np.sort(np.random.default_rng(0).integers(len(x), size=90))
    result = np.concatenate([*map(live.push, np.split(x, cuts)), live.flush()])
    assert live.latency == 720
    assert_array_equal(result, learnt.transform([x])[0])


def test_misuse_is_named(noisy, ecg):
    X = noisy[0]
    with pytest.raises(NotFittedError):
        LearnedMorphologicalFilter(360).transform(X)
    with pytest.raises(ValueError, match="fit again"):
        LearnedMorphologicalFilter(360).fit(X).set_params(fs=250).transform(X)
    with pytest.raises(ValueError, match="not as long as X"):
        LearnedMorphologicalFilter(360).fit(X[:, :900], ecg.data)
    with pytest.raises(ValueError, match="nothing to learn"):
        LearnedMorphologicalFilter(360).fit(X, 0 * X)
