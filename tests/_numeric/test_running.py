import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from sklearn_ecgmorph._numeric.running import running_mean, running_quantile


def test_running_statistics_equal_scipys():
    rng = np.random.default_rng(0)
    for _ in range(200):
        values = np.round(rng.normal(size=rng.integers(1, 80)), rng.integers(0, 3))
        size, quantile = int(rng.integers(1, len(values) + 1) - 1) | 1, rng.uniform(0, 0.99)
        expected = ndimage.rank_filter(values, int(quantile * size), size, mode="reflect")
        assert_array_equal(running_quantile(values, size, quantile), expected)
        twice = ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, size), size)
        assert_allclose(running_mean(values, size), twice, atol=1e-12)
