import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from sklearn_ecgmorph._numeric.smoothing import HannSmoother, correlate_spaced


def test_spaced_taps_equal_scipys_with_zeros_between():
    rng = np.random.default_rng(0)
    for _ in range(100):
        x, taps = rng.normal(size=rng.integers(1, 3000)), rng.normal(size=2 * rng.integers(5) + 1)
        spacing = int(rng.integers(1, 400))
        dense = np.zeros((len(taps) - 1) * spacing + 1)
        dense[::spacing] = taps
        expected = ndimage.correlate1d(x, dense, mode="nearest")
        assert_allclose(correlate_spaced(x, taps, spacing), expected, atol=1e-12)


@pytest.mark.parametrize("width", [12, 180, 720.5])
@pytest.mark.parametrize(("periods", "kept"), [(20, 1), (1, 0.5), (0.5, 0), (0.2, 0)])
def test_the_smoother_halves_a_sine_of_its_width_without_delay(width, periods, kept):
    x, smooth = np.sin(2 * np.pi * np.arange(20_000) / (periods * width)), HannSmoother(width)
    assert_allclose(smooth(x)[500:-500], kept * x[500:-500], atol=0.02)
    assert np.flatnonzero(smooth(np.arange(2001) == 1000))[0] >= 1000 - smooth.reach
