import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ecgmorph.morphology import element_length, structuring_element


@pytest.mark.parametrize(
    ("shape", "length", "expected"),
    [
        ("flat", 3, [0, 0, 0]),
        ("triangle", 5, [0, 5, 10, 5, 0]),
        ("triangle", 4, [0, 10, 10, 0]),
        ("semicircle", 5, [0, np.sqrt(75), 10, np.sqrt(75), 0]),
        ("peaked", 5, [0, 2, 10, 2, 0]),
        ("peaked", 9, [0, 1, 2, 6, 10, 6, 2, 1, 0]),
        ("peaked", 1, [10]),
        ("triangle", 2, [10, 10]),
    ],
)
def test_shapes(shape, length, expected):
    assert_allclose(structuring_element(shape, length, 10), expected)


@pytest.mark.parametrize("shape", ["triangle", "semicircle", "peaked"])
def test_every_length_is_symmetric_and_reaches_its_height(shape):
    for length in range(1, 30):
        element = structuring_element(shape, length, 0.3)
        assert_array_equal(element, element[::-1])
        assert element.max() == 0.3


@pytest.mark.parametrize(
    ("duration", "fs", "length"), [(0.2, 360, 73), (0.3, 360, 109), (0.1, 250, 25), (1e-6, 1, 1)]
)
def test_durations_become_odd_lengths(duration, fs, length):
    assert element_length(duration, fs) == length


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("round", 5), "shape must"), (("flat", 2.5), "length must"), (("peaked", 5, -1), "height")],
)
def test_bad_elements_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        structuring_element(*arguments)
