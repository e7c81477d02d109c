"""The conditioner's kernels, against scipy and plain algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from sklearn_ecgmorph._numeric.cells import cell_means, spline, to_samples
from sklearn_ecgmorph.conditioning._bank import EDGES, split, splitter
from sklearn_ecgmorph.conditioning._prediction import predict_beats


@pytest.mark.parametrize("n", [1, 2, 3, 4, 50])
def test_the_spline_solves_its_least_squares_problem(n):
    values, weights = np.random.default_rng(n).uniform(0.1, 1, (2, n))
    bend = np.diff(np.eye(n), 2, axis=0)
    system = np.diag(weights) + (2 * np.pi * 0.05) ** -4 * bend.T @ bend
    assert_allclose(spline(values, 0.05, weights), np.linalg.solve(system, weights * values))


@pytest.mark.parametrize("cell", [1, 4, 7])
def test_a_straight_line_survives_cells(cell):
    line = 0.5 * np.arange(28.0)
    assert_allclose(to_samples(cell_means(line, cell), cell, 28), line, atol=1e-5)


def test_bands_are_differences_of_butterworth_low_passes():
    x = np.random.default_rng(0).normal(size=24000).astype(np.float32)
    bands, powers = split(x, splitter(150), 100, 3)
    assert_allclose(bands.sum(axis=1), x, atol=1e-5)
    assert_allclose(powers, (bands**2).reshape(-1, 3, 16).mean(axis=1), rtol=1e-5)
    for edge, below in zip(EDGES, bands.cumsum(axis=1).T, strict=False):
        expected = signal.sosfiltfilt(signal.butter(2, edge, fs=150, output="sos"), x)
        assert_allclose(below[6000:-6000], expected[6000:-6000], atol=1e-4)


def test_beats_are_predicted_between_samples_and_never_from_themselves():
    time, peaks = np.arange(9000), 200 + 287.37 * np.arange(30)
    beats = np.exp(-0.5 * ((time - peaks[:, None]) / 4) ** 2)
    x = beats.sum(axis=0) - 2 * beats[15]
    rough = np.round(peaks)
    refined = predict_beats(x.astype(np.float32), rough, 360.0, 10, is_final=False).peaks
    prediction, support, _ = predict_beats(x.astype(np.float32), refined, 360.0, 10, is_final=True)
    is_odd = np.abs(time - peaks[15]) < 20
    assert_allclose(prediction[~is_odd], x[~is_odd], atol=0.02)
    assert support[is_odd].max() < 0.01
    assert support[round(peaks[5])] > 5
