"""Stages 6 and 9: the baseline of a recording's leads, and their isoelectric level."""

from functools import lru_cache

import numpy as np

from .._execution.runs import filtered
from .._input.gaps import bridge, runs_in_rows
from .._numeric.cells import cell_means, to_samples, whittaker
from .._numeric.fir import windows
from .._numeric.running import running_mean, running_quantile
from ..morphology._formula import open_close_mean
from ._prediction import Prediction

# Cells per second. Durations below are in seconds, and cutoffs in Hz.
_CELL_RATE = 40.0
# The first guess: its element, and the cutoff that takes off its steps.
_ELEMENT, _FIRST_CUTOFF = 0.35, 0.26
# Later ones follow what the beats leave unexplained up to this cutoff.
_CUTOFF = 0.9
# They stiffen by these factors where nothing predicts the ECG, and more so under its large waves.
_BLIND_STIFFNESS, _WAVE_STIFFNESS, _WAVE_DURATION = 13.0, 20.0, 0.15
# Steady power is the median over so many quarters of a second.
_STEADY_QUARTERS = 41
# Drift slower than this is removed whole.
_LEVEL_CUTOFF = 0.02
# The PQ segment is the flattest stretch this long between these times before the peak.
_PQ_DURATION, _PQ_EARLIEST, _PQ_LATEST, _PQ_BEATS = 0.02, 0.2, 0.03, 21
# Its distance from the beat's median counts this much against a slope, and so does each second that
# it lies before the peak: a plateau of a wide complex is flat too, and so is the top of a P wave.
_PQ_LEVEL_WEIGHT, _PQ_TIME_WEIGHT = 0.1, 2.0
# After a shorter interval, as in flutter, that stretch lies on the previous wave.
_PQ_INTERVAL = 0.45
# Of what was removed, this much is reported as baseline.
_REPORTED_CUTOFF = 0.7

# Setting up a formula takes longer than running it on a strip.
_open_close_mean = lru_cache(8)(open_close_mean)


class Baselines:
    """Fits the drift of rows of one length."""

    def __init__(self, rate: float, n_times: int) -> None:
        self._rate, self._n_times = rate, n_times
        self._cell = round(rate / _CELL_RATE)
        self._cell_rate = rate / self._cell

    def cells(self, rows: np.ndarray) -> np.ndarray:
        """Return the mean of each cell."""
        return cell_means(rows, self._cell)

    def samples(self, cells: np.ndarray) -> np.ndarray:
        """Return cells at the full rate."""
        return to_samples(cells, self._cell, self._n_times)

    def smooth(
        self, cells: np.ndarray, cutoff: float, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """Low-pass cells at a cutoff in Hz."""
        return whittaker(cells, cutoff / self._cell_rate, weights)

    def steady(self, power: np.ndarray) -> np.ndarray:
        """Return the level of cells' power over some ten seconds, unmoved by a few large beats."""
        quarter = round(self._cell_rate / 4)
        level = running_quantile(running_mean(cell_means(power, quarter), 5), _STEADY_QUARTERS)
        return np.maximum(level, 1e-6).repeat(quarter, axis=1)[:, : power.shape[1]].copy()

    def guess(self, rows: np.ndarray) -> np.ndarray:
        """Return the smoothed mean of an opening-closing and a closing-opening."""
        formula = _open_close_mean(int(_ELEMENT * self._cell_rate) | 1)
        return self.samples(self.smooth(filtered(formula, self.cells(rows)), _FIRST_CUTOFF))

    def refit(
        self, rows: np.ndarray, baseline: np.ndarray, prediction: Prediction
    ) -> tuple[np.ndarray, np.ndarray]:
        """Follow what other beats leave unexplained, and bridge where they explain nothing.

        Returns the new baseline, and the steady power of the ECG.
        """
        power = self.cells(np.square(prediction.model(rows - baseline)))
        ecg_power = self.steady(power)
        waves = np.minimum(running_mean(power, _WAVE_DURATION * self._cell_rate) / ecg_power, 1e3)
        blindness = self.cells(prediction.own_share) ** 2
        weights = 1 / (1 + blindness * (_BLIND_STIFFNESS + _WAVE_STIFFNESS * waves))
        drift = self.smooth(self.cells(rows - prediction.others), _CUTOFF, weights)
        return self.samples(drift), self.samples(ecg_power)

    def doubtful_part(self, baseline: np.ndarray) -> np.ndarray:
        """Return the part of a baseline that is fast enough to be left to the bands."""
        return baseline - self.samples(self.smooth(self.cells(baseline), _LEVEL_CUTOFF))

    def pq_level(self, model: np.ndarray, peaks: np.ndarray) -> np.ndarray | float:
        """Return the slowly changing level of the PQ segments."""
        peaks = peaks[np.diff(peaks, prepend=-np.inf) > _PQ_INTERVAL * self._rate]
        if not len(peaks):
            return 0.0
        half = max(round(_PQ_DURATION / 2 * self._rate), 1)
        before, after = round(_PQ_EARLIEST * self._rate), -round(_PQ_LATEST * self._rate)
        pieces = windows(model, peaks, before, after)
        starts, middles, ends = (
            pieces[:, :, at : at - 2 * half or None] for at in (0, half, 2 * half)
        )
        coarse = model[:, :: 3 * self._cell]
        roughness = np.abs(middles - starts) + np.abs(ends - middles)
        distances = np.abs(middles - np.sort(coarse)[:, coarse.shape[1] // 2, None, None])
        earliness = np.arange(middles.shape[2])[::-1] / self._rate * coarse.std(axis=1).sum()
        # All leads share the place, which keeps the linear relations among them.
        costs = (roughness + _PQ_LEVEL_WEIGHT * distances).sum(axis=0) + _PQ_TIME_WEIGHT * earliness
        places = running_mean(costs.T, _PQ_BEATS // 2).argmin(axis=0)
        levels = running_quantile(middles[:, np.arange(len(peaks)), places], _PQ_BEATS)
        at = np.arange(0, self._n_times, self._cell)
        cells = np.array([np.interp(at, peaks, own) for own in levels], np.float32)
        return self.samples(self.smooth(cells, _LEVEL_CUTOFF))


def reported_baseline(removed: np.ndarray, rate: float) -> np.ndarray:
    """Return what counts as baseline in the part of some signals that was removed."""
    rows, cell = removed.reshape(-1, removed.shape[-1]).astype(float), round(rate / _CELL_RATE)
    is_missing = np.isnan(rows)
    if is_missing.any():
        rows = bridge(rows, runs_in_rows(is_missing), 0)
    # With level and unit taken out, float32 is enough.
    level = rows.mean(axis=1, keepdims=True)
    unit = np.ptp(rows, axis=1, keepdims=True) + np.finfo(float).tiny
    cells = cell_means(((rows - level) / unit).astype(np.float32), cell)
    slow = to_samples(whittaker(cells, _REPORTED_CUTOFF * cell / rate), cell, rows.shape[1])
    return (
        np.where(is_missing, np.nan, level + unit * slow)
        .astype(removed.dtype)
        .reshape(removed.shape)
    )
