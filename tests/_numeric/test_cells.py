import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_ecgmorph._numeric.cells import cell_means, to_samples, whittaker


@pytest.mark.parametrize("n", [1, 2, 3, 4, 50])
def test_the_whittaker_smoother_solves_its_least_squares_problem(n):
    values, weights = np.random.default_rng(n).uniform(0.1, 1, (2, 1, n)).astype("f4")
    bend = np.diff(np.eye(n), 2, axis=0)
    system = np.diag(weights[0]) + (2 * np.pi * 0.05) ** -4 * bend.T @ bend
    expected = np.linalg.solve(system, (weights * values)[0])
    assert_allclose(whittaker(values, 0.05, weights)[0], expected, rtol=1e-5)


@pytest.mark.parametrize("cell", [1, 4, 7])
def test_a_straight_line_survives_cells(cell):
    line = 0.5 * np.arange(28, dtype="f4")[None]
    assert_allclose(to_samples(cell_means(line, cell), cell, 28), line, atol=1e-5)
