"""Slow quantities, kept once per cell of a few samples."""

import numpy as np

from .compile import kernel


@kernel
def cell_means(x: np.ndarray, cell: int) -> np.ndarray:
    """Return the mean of every ``cell`` samples. The last cell may be shorter."""
    means = np.empty(-(-len(x) // cell))
    for index in range(len(means)):
        total, stop = 0.0, min((index + 1) * cell, len(x))
        for i in range(index * cell, stop):
            total += x[np.uint64(i)]
        means[index] = total / (stop - index * cell)
    return means


@kernel
def to_samples(values: np.ndarray, cell: int, n_times: int) -> np.ndarray:
    """Join the centres of the cells with straight lines. Return float32."""
    out, last = np.empty(n_times, np.float32), len(values) - 1
    for index in range(-1, last + 1):
        left = max(min(index, last - 1), 0)
        slope = (values[min(left + 1, last)] - values[left]) / cell
        origin, first = left * cell + (cell - 1) / 2, index * cell + cell // 2
        for i in range(max(first, 0), min(first + cell, n_times)):
            out[np.uint64(i)] = values[left] + slope * (i - origin)
    return out


@kernel
def _solve_spline(values: np.ndarray, weights: np.ndarray, stiffness: float) -> np.ndarray:
    """Solve the five-diagonal system by Cholesky's method. SciPy's solver holds the GIL."""
    n = len(values)
    near, far, fit = np.zeros(n + 2), np.zeros(n + 2), np.zeros(n + 4)
    pivot1 = pivot2 = 0.0
    for i in range(n):
        starts, centres, ends = i < n - 2, 0 < i < n - 1, i > 1
        pivot = weights[i] + stiffness * (starts + 4 * centres + ends)
        pivot -= near[i + 1] ** 2 * pivot1 + far[i] ** 2 * pivot2
        coupling = -2 * stiffness * (starts + 1 * centres) - near[i + 1] * far[i + 1] * pivot1
        near[i + 2], far[i + 2] = coupling / pivot, stiffness * starts / pivot
        known = near[i + 1] * fit[i + 1] * pivot1 + far[i] * fit[i] * pivot2
        fit[i + 2] = (weights[i] * values[i] - known) / pivot
        pivot1, pivot2 = pivot, pivot1
    for i in range(n + 1, 1, -1):
        fit[i] -= near[i] * fit[i + 1] + far[i] * fit[i + 2]
    return fit[2:-2]


def spline(values: np.ndarray, cutoff: float, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the smoothing spline that halves ``cutoff`` cycles per cell where the weight is 1."""
    weights = np.ones(len(values)) if weights is None else weights
    return _solve_spline(values, weights, (2 * np.pi * cutoff) ** -4)
