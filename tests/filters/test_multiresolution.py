import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.interpolate import CubicSpline

from sklearn_ecgmorph import MultiresolutionDenoiser
from sklearn_ecgmorph.morphology import (
    multiresolution_decomposition,
    multiresolution_reconstruction,
)


def reference(x, level, lifting):
    for size in range(2, level + 2):
        options = {"size": size, "mode": "nearest"}
        opened, closed = ndimage.grey_opening(x, **options), ndimage.grey_closing(x, **options)
        x = (ndimage.grey_closing(opened, **options) + ndimage.grey_opening(closed, **options)) / 2
        if lifting:
            neighbours = x.take(np.arange(len(x)) + np.c_[[-3, -1, 1, 3]], mode="clip")
            x = (x + CubicSpline([-3, -1, 1, 3], neighbours)(0)) / 2
    return x


@pytest.mark.parametrize("lifting", [False, True])
@pytest.mark.parametrize("level", [1, 2, 4])
def test_the_approximation_equals_scipys(noisy, level, lifting):
    x = noisy[0][0]
    (result,) = MultiresolutionDenoiser(level=level, lifting=lifting).transform([x])
    assert_allclose(result, reference(x, level, lifting), atol=1e-12)
    assert_array_equal(multiresolution_decomposition(x, level, lifting=lifting)[0], result)


@pytest.mark.parametrize("lifting", [False, True])
def test_the_decomposition_reconstructs_its_input(lifting):
    rng = np.random.default_rng(0)
    for _ in range(40):
        # Whole numbers keep every step free of rounding, so equality is exact.
        x, level = rng.integers(-999, 999, rng.integers(1, 200)).astype(float), rng.integers(1, 6)
        x[rng.random(len(x)) < 0.03] = np.nan
        parts = multiresolution_decomposition(x, level, lifting=lifting)
        assert parts.shape == (level + 1, len(x))
        assert_array_equal(multiresolution_reconstruction(parts, lifting=lifting), x)


def test_lifting_removes_the_steps_of_flat_elements(noisy):
    plain, lifted = (
        MultiresolutionDenoiser(lifting=on).transform(noisy[0]) for on in (False, True)
    )
    assert np.mean(np.diff(plain) == 0) > 0.3
    assert np.mean(np.diff(lifted) == 0) < 0.01
