"""The baseline of a recording's leads, kept once per cell, and their isoelectric level."""

import numpy as np

from .._execution.runs import filtered
from .._input.gaps import bridge, runs_in_rows
from .._numeric.cells import cell_means, to_samples, whittaker
from .._numeric.fir import windows
from .._numeric.running import running_mean, running_quantile
from ..morphology._formula import open_close_mean
from ._prediction import Prediction

# Cells per second. Durations below are in seconds, and cutoffs in Hz.
_CELL_RATE = 30.0
# The first guess: its element, and the cutoff that takes off its steps.
_ELEMENT, _FIRST_CUTOFF = 0.35, 0.26
# Later ones follow what the beats leave unexplained up to this cutoff.
_CUTOFF = 1.1
# They stiffen by these factors where nothing predicts the ECG, and more so under its large waves.
_BLIND_STIFFNESS, _WAVE_STIFFNESS, _WAVE_DURATION = 30.0, 44.0, 0.15
# The sway of walking and running lies in this band, below flutter. From the first share of the ECG's
# power to the second, the baseline learns to follow it, up to a cutoff that takes in its harmonics.
_SWAY_BAND, _SWAY_SHARES, _SWAY_CUTOFF = (1.1, 3.2), (0.12, 0.4), 8.0
# Steady power is the median over so many quarters of a second.
_STEADY_QUARTERS = 41
# Drift slower than this is removed whole.
_LEVEL_CUTOFF = 0.02
# The PQ segment is the flattest stretch this long between these times before the peak.
_PQ_DURATION, _PQ_EARLIEST, _PQ_LATEST, _PQ_BEATS = 0.02, 0.2, 0.03, 21
# Its distance from the beat's median counts this much against a slope, and so does each second that
# it lies before the peak: a plateau of a wide complex is flat too, and so is the top of a P wave.
_PQ_LEVEL_WEIGHT, _PQ_TIME_WEIGHT = 0.25, 0.3
# After a shorter interval, as in flutter, that stretch lies on the previous wave.
_PQ_INTERVAL = 0.45
# Of what was removed, this much is reported as baseline.
_REPORTED_CUTOFF = 0.7


class Baselines:
    """Fits the drift of signals of one length, which all its methods take and give as rows."""

    def __init__(self, rate: float, n_times: int) -> None:
        self._rate, self._n_times = rate, n_times
        self._cell = round(rate / _CELL_RATE)
        self._cell_rate = rate / self._cell

    def _cells(self, rows: np.ndarray) -> np.ndarray:
        return cell_means(rows, self._cell)

    def _samples(self, cells: np.ndarray) -> np.ndarray:
        return to_samples(cells, self._cell, self._n_times)

    def _smooth(
        self, cells: np.ndarray, cutoff: float, weights: np.ndarray | None = None
    ) -> np.ndarray:
        return whittaker(cells, cutoff / self._cell_rate, weights)

    def _steady(self, power: np.ndarray) -> np.ndarray:
        """Return the level of cells' power over some ten seconds, unmoved by a few large beats."""
        quarter = round(self._cell_rate / 4)
        level = running_quantile(running_mean(cell_means(power, quarter), 5), _STEADY_QUARTERS)
        return np.maximum(level, 1e-6).repeat(quarter, axis=1)[:, : power.shape[1]].copy()

    def guess(self, rows: np.ndarray) -> np.ndarray:
        """Return the smoothed mean of an opening-closing and a closing-opening."""
        formula = open_close_mean(int(_ELEMENT * self._cell_rate) | 1)
        return self._samples(self._smooth(filtered(formula, self._cells(rows)), _FIRST_CUTOFF))

    def sway(self, rows: np.ndarray, prediction: Prediction) -> np.ndarray:
        """Return for each cell, from 0 to 1, how plainly it sways with something else than the heart."""
        unexplained = self._cells(rows - prediction.others)
        slow, fast = (self._smooth(unexplained, cutoff) for cutoff in _SWAY_BAND)
        is_predicted = self._cells(prediction.own_share) < 0.3
        level = self._steady(np.square(fast - slow) * is_predicted)
        share = level / self._steady(self._cells(np.square(prediction.others)))
        return np.clip((share - _SWAY_SHARES[0]) / np.ptp(_SWAY_SHARES), 0, 1).astype(np.float32)

    def refit(
        self, rows: np.ndarray, baseline: np.ndarray, prediction: Prediction, sway: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Follow what other beats leave unexplained, and bridge where they explain nothing.

        Returns the new baseline, and the steady power of the ECG.
        """
        power = self._cells(np.square(prediction.model(rows - baseline)))
        ecg_power = self._steady(power)
        waves = np.minimum(running_mean(power, _WAVE_DURATION * self._cell_rate) / ecg_power, 1e3)
        blindness = self._cells(prediction.own_share) ** 2
        weights = 1 / (1 + blindness * (_BLIND_STIFFNESS + _WAVE_STIFFNESS * waves))
        if sway.any():
            weights *= np.float32(_SWAY_CUTOFF / _CUTOFF) ** (4 * sway * (1 - blindness) ** 4)
        drift = self._smooth(self._cells(rows - prediction.others), _CUTOFF, weights)
        return self._samples(drift), self._samples(ecg_power)

    def doubtful_part(self, baseline: np.ndarray, sway: np.ndarray) -> np.ndarray:
        """Return the part of a baseline that is left to the bands: neither very slow, nor sway."""
        part = baseline - self._samples(self._smooth(self._cells(baseline), _LEVEL_CUTOFF))
        return part * self._samples(1 - sway) if sway.any() else part

    def pq_level(self, model: np.ndarray, peaks: np.ndarray) -> np.ndarray | float:
        """Return the slowly changing level of the PQ segments."""
        peaks = peaks[np.diff(peaks, prepend=-np.inf) > _PQ_INTERVAL * self._rate]
        if not len(peaks):
            return 0.0
        span = max(round(_PQ_DURATION * self._rate), 1)
        before, after = round(_PQ_EARLIEST * self._rate), -round(_PQ_LATEST * self._rate)
        pieces = windows(model, peaks, before, after)
        middles = pieces[:, :, span // 2 :][:, :, : pieces.shape[2] - span]
        # All leads share the place, which keeps the linear relations among them.
        coarse = model[:, :: 3 * self._cell]
        medians = np.median(coarse, axis=1)[:, None, None]
        costs = np.abs(pieces[:, :, span:] - pieces[:, :, :-span]) + _PQ_LEVEL_WEIGHT * np.abs(
            middles - medians
        )
        costs = costs.sum(axis=0) + np.arange(costs.shape[2])[::-1] * (
            _PQ_TIME_WEIGHT / self._rate * coarse.std(axis=1).sum()
        )
        places = running_mean(costs.T, _PQ_BEATS // 2).argmin(axis=0)
        levels = running_quantile(middles[:, np.arange(len(peaks)), places], _PQ_BEATS)
        at = np.arange(0, self._n_times, self._cell)
        cells = np.array([np.interp(at, peaks, own) for own in levels], np.float32)
        return self._samples(self._smooth(cells, _LEVEL_CUTOFF))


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
