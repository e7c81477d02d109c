"""The baseline, kept once per cell: a first guess, better ones, and the isoelectric level."""

import numpy as np
from scipy import ndimage

from .._execution.runs import filtered
from .._numeric.cells import cell_means, spline, to_samples
from .._numeric.fir import windows
from .._numeric.running import running_mean, running_quantile
from ..morphology._formula import open_close_mean

_CELL_RATE = 30.0
# The first guess: the duration of its element, and the cutoff in Hz that takes off its steps.
_ELEMENT_DURATION, _FIRST_CUTOFF = 0.35, 0.26
# Later ones follow what the beats leave unexplained up to this frequency.
_CUTOFF = 1.1
# They stiffen by these factors where nothing predicts the ECG, and more so under its large waves.
_BLIND_STIFFNESS, _WAVE_STIFFNESS = 30.0, 44.0
_WAVE_DURATION = 0.15
# Drift slower than this is removed whole.
_LEVEL_CUTOFF = 0.02
# The PQ segment is the flattest stretch this long between these times before the peak.
_PQ_DURATION, _PQ_EARLIEST, _PQ_LATEST, _PQ_BEATS = 0.02, 0.13, 0.03, 21
# After a shorter interval, as in flutter, that stretch lies on the previous wave.
_PQ_INTERVAL = 0.45
# Of what was removed, this much is reported as baseline.
_REPORTED_CUTOFF = 0.7


class Baseline:
    """The drift of one signal, which starts from its opening and closing."""

    def __init__(self, x: np.ndarray, fs: float) -> None:
        self._fs, self._n_times, self._cell = fs, len(x), round(fs / _CELL_RATE)
        self._rate = fs / self._cell
        smooth = open_close_mean(int(_ELEMENT_DURATION * self._rate) | 1)
        steps = filtered(smooth, self._cells(x)[None])[0]
        self._drift = spline(steps, _FIRST_CUTOFF / self._rate)
        self.samples = self._spread(self._drift)
        self._ecg_power = np.ones_like(steps)

    def _cells(self, x: np.ndarray) -> np.ndarray:
        return cell_means(x, self._cell)

    def _spread(self, cells: np.ndarray) -> np.ndarray:
        return to_samples(cells, self._cell, self._n_times)

    def refit(self, unexplained: np.ndarray, model: np.ndarray, own: np.ndarray) -> None:
        """Follow what other beats leave ``unexplained``, and bridge where they explain nothing."""
        power, hop = self._cells(model * model), round(self._rate / 4)
        typical = running_quantile(running_mean(cell_means(power, hop), 5), 41)
        self._ecg_power = np.maximum(typical, 1e-6).repeat(hop)[: len(power)]
        waves = running_mean(power, _WAVE_DURATION * self._rate) / self._ecg_power
        stiffness = self._cells(own) ** 2 * (
            _BLIND_STIFFNESS + _WAVE_STIFFNESS * np.minimum(waves, 1e3)
        )
        self._drift = spline(self._cells(unexplained), _CUTOFF / self._rate, 1 / (1 + stiffness))
        self.samples = self._spread(self._drift)

    def ecg_power(self) -> np.ndarray:
        """Return the model's power over some ten seconds, unmoved by a few large beats."""
        return self._spread(self._ecg_power)

    def slowest(self) -> np.ndarray:
        """Return the part of the drift that is removed whatever its size."""
        return self._spread(spline(self._drift, _LEVEL_CUTOFF / self._rate))

    def pq_level(self, model: np.ndarray, peaks: np.ndarray) -> np.ndarray | float:
        """Return the slowly changing level of the PQ segments."""
        peaks = peaks[np.diff(peaks, prepend=-np.inf) > _PQ_INTERVAL * self._fs]
        if not len(peaks):
            return 0.0
        span = max(round(_PQ_DURATION * self._fs), 1)
        before, after = round(_PQ_EARLIEST * self._fs), -round(_PQ_LATEST * self._fs)
        pieces = windows(model, peaks, before, after).astype(float)
        slopes = ndimage.uniform_filter1d(
            np.abs(pieces[:, span:] - pieces[:, :-span]), _PQ_BEATS, 0
        )
        levels = pieces[np.arange(len(peaks)), slopes.argmin(axis=1) + span // 2]
        at = self._cell * np.arange(len(self._drift))
        levels = np.interp(at, peaks, running_quantile(levels, _PQ_BEATS))
        return self._spread(spline(levels, _LEVEL_CUTOFF / self._rate))


def slow_part(rows: np.ndarray, out: np.ndarray, fs: float) -> None:
    """Write what counts as baseline in the part of a signal that was removed."""
    cell = round(fs / _CELL_RATE)
    for x, result in zip(rows, out, strict=True):
        means = cell_means(np.array(x, float), cell)
        unit = np.abs(means).max() or 1.0
        slow = to_samples(spline(means / unit, _REPORTED_CUTOFF * cell / fs), cell, len(x))
        result[:] = unit * slow.astype(float)
