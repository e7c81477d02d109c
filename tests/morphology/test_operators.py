import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from sklearn_ecgmorph.morphology import closing, dilation, erosion, opening

REFERENCES = {
    erosion: ndimage.grey_erosion,
    dilation: ndimage.grey_dilation,
    opening: ndimage.grey_opening,
    closing: ndimage.grey_closing,
}
each_operator = pytest.mark.parametrize("operator", REFERENCES)


def random_cases(count=60):
    rng = np.random.default_rng(0)
    for _ in range(count):
        length = int(rng.integers(1, 40))
        element = length if rng.random() < 0.5 else rng.normal(size=length)
        yield rng.normal(size=400).cumsum(), element, length


@each_operator
@pytest.mark.parametrize("n_times", [1, 2, 7, 8, 9, 100, 1279, 1280, 1281, 9001])
def test_flat_elements_equal_scipy_on_every_sample(operator, n_times):
    x = np.random.default_rng(n_times).normal(size=n_times).cumsum()
    for length in [*range(1, 42), 64, 65, 73, 109, 500, 1281, 3000, 20000]:
        expected = REFERENCES[operator](x, size=length, mode="nearest")
        assert_array_equal(operator(x, length), expected, err_msg=f"length {length}")


@each_operator
@pytest.mark.parametrize("n_times", [1, 3, 31, 32, 33, 1281, 4000])
def test_asymmetric_elements_equal_scipy_on_every_sample(operator, n_times):
    rng = np.random.default_rng(n_times)
    x = rng.normal(size=n_times)
    for length in [*range(1, 12), 40, 301]:
        element = rng.normal(size=length)
        expected = REFERENCES[operator](x, structure=element, mode="nearest")
        assert_array_equal(operator(x, element), expected, err_msg=f"length {length}")


def test_values_worked_out_by_hand():
    x, element = [1, 4, 2, 8], [0, 1, 3]
    assert_array_equal(erosion(x, element), [0, -1, 1, 2])
    assert_array_equal(dilation(x, element), [4, 5, 8, 9])


def test_dilation_is_the_dual_of_erosion():
    for x, element, length in random_cases():
        if length % 2:
            reflected = element if np.isscalar(element) else element[::-1]
            assert_array_equal(dilation(x, element), -erosion(-x, reflected))
            assert_array_equal(closing(x, element), -opening(-x, reflected))


def test_opening_and_closing_are_idempotent_and_enclose_the_signal():
    for x, element, length in random_cases():
        # Repeating the end sample breaks both laws near the ends for non-flat elements.
        inner = slice(2 * length, -2 * length)
        opened, closed = opening(x, element), closing(x, element)
        assert_allclose(opening(opened, element)[inner], opened[inner], atol=1e-12)
        assert_allclose(closing(closed, element)[inner], closed[inner], atol=1e-12)
        assert (opened[inner] <= x[inner] + 1e-12).all()
        assert (closed[inner] >= x[inner] - 1e-12).all()


@each_operator
def test_operators_keep_the_order_of_two_signals(operator):
    for x, element, _ in random_cases():
        assert (operator(x, element) <= operator(x + np.abs(x[::-1]), element)).all()


@each_operator
def test_gaps_split_the_signal_and_float32_stays(operator):
    x = np.random.default_rng(0).normal(size=60).astype(np.float32)
    x[20:23] = np.nan
    result = operator(x, 7)
    assert result.dtype == np.float32
    assert np.isnan(result[20:23]).all()
    for run in (slice(0, 20), slice(23, 60)):
        assert_array_equal(result[run], REFERENCES[operator](x[run], size=7, mode="nearest"))


@pytest.mark.parametrize(
    ("x", "element", "message"),
    [
        ([1, np.inf], 3, "infinity in the signal at sample 1"),
        ([[1, 2]], 3, "one signal"),
        ([], 3, "one signal"),
        ([1j], 3, "Complex"),
        ([1, 2], 0, "at least 1"),
        ([1, 2], 0.2, "integer"),
        ([1, 2], [], "1-D array"),
        ([1, 2], [0, np.nan], "finite"),
        ([1, 2], [True, False, True], "heights"),
    ],
)
def test_bad_input_is_refused(x, element, message):
    with pytest.raises(ValueError, match=message):
        erosion(x, element)
