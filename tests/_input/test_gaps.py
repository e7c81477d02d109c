import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_ecgmorph._input.gaps import bridge, find_gaps


def test_nan_filler_and_a_lead_that_is_off_are_gaps_but_a_zero_crossing_is_not():
    rows = np.tile(np.round(5 * np.sin(np.arange(400) / 30), 2), (3, 1))
    rows[0, 10:13] = np.nan
    rows[1, 40:50] = 0
    rows[2, 100:260] = np.resize([9, 9.1], 160)
    rows[:, 283] = 0
    assert find_gaps(rows, 100, 4).tolist() == [[0, 10, 13], [1, 40, 50], [2, 100, 260]]


def test_a_coarse_signal_may_rest_between_beats():
    beat = [1, 2, 3, 4, 3, 2, 1]
    rows = np.concatenate([beat, np.zeros(150), beat, np.zeros(250), beat])[None]
    assert find_gaps(rows, 100, 4)[:, 1:].tolist() == [pytest.approx([164, 414], abs=3)]


def test_a_short_gap_gets_a_curve_a_long_one_a_line_and_an_end_its_neighbour():
    rows = np.array([[0, 1, 2, 0, 2, 1, 0, 0, 0, 4, 4, 0.0]])
    gaps = np.array([[0, 3, 4], [0, 6, 9], [0, 11, 12]])
    assert_allclose(bridge(rows, gaps, 1)[0], [0, 1, 2, 2.5, 2, 1, 1.75, 2.5, 3.25, 4, 4, 4])
