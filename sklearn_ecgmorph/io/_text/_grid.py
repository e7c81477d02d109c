"""Fitting an even grid of samples to times that are rounded, jittery or interrupted."""

from typing import NamedTuple

import numpy as np

# A jump counts only if the times stay late, judged over this many rows on either side.
_SETTLING = 64


class Grid(NamedTuple):
    """The grid's step, each row's place on it, and how far each row's time is off."""

    period: float
    positions: np.ndarray
    residuals: np.ndarray
    resolution: float


def _period(times: np.ndarray, is_jump: np.ndarray) -> float:
    """Return the slope of times against rows, with a level of its own after each jump."""
    stretch, rows = np.append(0, np.cumsum(is_jump)), np.arange(len(times), dtype=float)
    counts = np.bincount(stretch)
    rows -= (np.bincount(stretch, rows) / counts)[stretch]
    centred = times - (np.bincount(stretch, times) / counts)[stretch]
    return float((rows * centred).sum() / ((rows * rows).sum() or np.nan))


def _positions(missing: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(missing + 1))


def fit_grid(times: np.ndarray) -> Grid | None:
    """Return the grid, or None if the times do not advance. Positions are whole floats."""
    steps = np.diff(times)
    if not (forward := steps[steps > 0]).size:
        return None
    # Coarse times stand still and then tick, so a jump must top the usual tick.
    usual, high = np.quantile(forward, [0.5, 0.85], method="lower")
    rough = steps[steps <= 3 * high].mean()
    if rough <= 0:
        return None
    is_jump = steps > high + 2.5 * min(high - usual, 0.45 * rough) + 0.5 * rough
    period = _period(times, is_jump)
    if not period > 0:
        return None
    missing, jumps = np.zeros(len(steps)), np.flatnonzero(is_jump)
    if len(jumps):
        missing[jumps] = np.round(steps[jumps] / period) - 1
        sums = np.append(0, np.cumsum(times / period - _positions(missing)))
        reach = max(_SETTLING, round(high / period))
        first, last = np.maximum(jumps + 1 - reach, 0), np.minimum(jumps + 1 + reach, len(times))
        before = (sums[jumps + 1] - sums[first]) / (jumps + 1 - first)
        after = (sums[last] - sums[jumps + 1]) / (last - jumps - 1)
        missing[jumps] = np.maximum(missing[jumps] + np.round(after - before), 0)
        period = _period(times, missing > 0)
    positions = _positions(missing)
    residuals = times - period * positions
    return Grid(period, positions, residuals - residuals.mean(), float(high))


def plain_rate(grid: Grid, seconds_per_unit: float) -> float:
    """Return the rate with the fewest decimals that fits the times as well as they fit at all."""
    rate, extent = 1 / (grid.period * seconds_per_unit), grid.period * len(grid.positions)
    # Errors that repeat, as those of rounding do, tilt the line the more the fewer ticks there are.
    slack = max(2 * grid.residuals.std() / extent, 1e-9)
    rounded = (round(rate, decimals) for decimals in range(8))
    return next((plain for plain in rounded if abs(plain / rate - 1) <= slack), rate)
