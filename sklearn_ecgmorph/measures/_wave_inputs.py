"""What the wave network sees of a lead: its beats, the mean of similar ones, and their times."""

import numpy as np

from .._numeric.fir import correlate_rows, hann, windows
from .._numeric.outlines import cut_between
from .._numeric.running import running_quantile
from ..conditioning._prediction import predict_beats

#: Steps of the network per second of a human-sized heartbeat. Each step takes two samples.
STEP_RATE = 125
_RATE = 2 * STEP_RATE
# In seconds: the smoothing before resampling, and how far a QRS complex reaches.
_SMOOTHING, _QRS_REACH = 0.012, 0.08
# Beats on either side that may stand in for a beat, and those over which a lead's size is taken.
_REACH, _SIZE_BEATS = 12, 15
# As shares of the QRS height. Larger heights, and steps between samples, are compressed.
_SMALL_WAVE, _SMALL_STEP = 0.08, 0.008
# In seconds: how fast the two clocks on either side of a peak run down.
_CLOCKS = 0.05, 0.3
# The share by which intervals usually change in atrial fibrillation.
_IRREGULAR = 0.12


def _resample(rows: np.ndarray, rate: float) -> np.ndarray:
    n_steps = int((rows.shape[1] - 1) * STEP_RATE / rate) + 1
    smooth = correlate_rows(rows, hann(max(_SMOOTHING * rate, 1)))
    positions = np.arange(2 * n_steps) * (rate / _RATE)
    return np.ascontiguousarray(cut_between(smooth, positions, np.zeros(1, int))[..., 0])


def _clocks(peaks: np.ndarray, n_steps: int) -> list[np.ndarray]:
    """Return how near the last peak and the next one are, and the phase between them."""
    times, peaks = np.arange(n_steps) / STEP_RATE, np.concatenate([[-9], peaks / _RATE, [np.inf]])
    following = peaks.searchsorted(times)
    since, until = np.minimum([times - peaks[following - 1], peaks[following] - times], 1.5)
    clocks = [np.exp(-distance / pace) for distance in (since, until) for pace in _CLOCKS]
    return [*clocks, since / (since + until)]


def _irregularity(peaks: np.ndarray, n_steps: int) -> np.ndarray:
    """Return how far the intervals around each step change: much in fibrillation, little else."""
    if len(peaks) < 4:
        return np.zeros(n_steps)
    intervals = np.log(np.maximum(np.diff(peaks), 1))
    # In bigeminy an interval repeats the last but one.
    changes = np.minimum(
        np.abs(intervals[2:] - intervals[1:-1]), np.abs(intervals[2:] - intervals[:-2])
    )
    usual = np.tanh(running_quantile(changes, _SIZE_BEATS) / _IRREGULAR)
    return np.interp(2 * np.arange(n_steps), peaks[2:-1], usual)


def describe_steps(conditioned: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    """Return the inputs for finite leads and their peaks, of shape (n_leads, n_steps, n_inputs)."""
    units = conditioned.std(axis=1, keepdims=True)
    own = _resample(conditioned / np.where(units > 0, units, 1), rate)
    peaks = np.minimum(peaks * (_RATE / rate), own.shape[1] - 1)
    similar = predict_beats(own, peaks, _RATE, _REACH, by_waves=True).model(own)

    reach = round(_QRS_REACH * _RATE)
    complexes = windows(similar, peaks.astype(np.int64), reach, reach)
    heights = running_quantile(np.ptp(complexes, axis=2), _SIZE_BEATS) + 1e-6
    signs = np.where(np.sum(complexes**3, axis=(1, 2)) < 0, -1, 1)
    samples = np.arange(own.shape[1])
    gains = np.array(
        [sign / np.interp(samples, peaks, own) for sign, own in zip(signs, heights, strict=True)],
        np.float32,
    )

    channels = []
    for rows in (gains * own, gains * similar):
        steps = np.diff(rows, prepend=rows[:, :1])
        for values in (np.arcsinh(rows / _SMALL_WAVE), np.arcsinh(steps / _SMALL_STEP) / 2):
            channels += [values[:, ::2], values[:, 1::2]]
    n_steps = own.shape[1] // 2
    channels += [*_clocks(peaks, n_steps), _irregularity(peaks, n_steps)]
    return np.stack(np.broadcast_arrays(*channels), axis=2, dtype=np.float32)
