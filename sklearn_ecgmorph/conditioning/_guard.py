"""Stage 12: keeping clean leads, ST levels and QRS heights, whatever went wrong before."""

import numpy as np
from scipy.interpolate import CubicSpline

from .._numeric.compile import kernel
from .._numeric.fir import copy_span, correlate, hann, windows
from .._numeric.running import running_quantile
from ._baseline import Fit
from ._cells import Cells

# In seconds. A complex's height is its range within the first reach, after a smoothing that leaves
# about 40 Hz. What was removed is given back within the second, less the drift across it.
_HEIGHT_REACH, _MENDED_REACH, _SMOOTHING = 0.07, 0.11, 0.025
# A complex may lose this share of its height, and this multiple of what is removed between beats.
_TOLERATED_LOSS, _OF_NOISE = 0.17, 0.6
# In seconds: where that is measured after each beat. It is the median over so many beats.
_NOISE_DELAY, _NOISE_BEATS = 0.23, 9
# A lead may lose this multiple of the power that is usually unexplained over so many seconds, but
# ever less as that falls below this share of the ECG's.
_OF_LEAD_NOISE, _LEAD_NOISE_DURATION, _HARMLESS = 4.0, 1.25, 0.03
# In seconds from the peak: the PQ and ST segments and the T wave's end, and the reach of a level.
_ST_SPAN, _LEVEL_REACH = np.array([-0.07, 0.11, 0.35]), 0.01
# The median ST level of so many beats, if there are enough, may move by this share of the ECG's RMS.
_ST_BEATS, _MIN_BEATS, _TOLERATED_ST = 41, 4, 0.08
# What is measured at each place: the heights of the result, of the result with what was removed,
# and of what was removed alone.
_KEPT, _RECORDED, _REMOVED = range(3)


@kernel
def _measure(
    result: np.ndarray,
    removed: np.ndarray,
    times: np.ndarray,
    taps: np.ndarray,
    inner: int,
    outer: int,
) -> np.ndarray:
    heights = np.empty((3, len(result), len(times)))
    # `correlate` is slow on short rows.
    width = max(2 * outer + 1, 64)
    nearby = np.empty(width + len(taps), np.float32)
    smooth = np.empty((2, width), np.float32)
    for row in range(len(result)):
        for i, time in enumerate(times):
            for part, source in enumerate((result, removed)):
                copy_span(source[row], time - outer - len(taps) // 2, nearby)
                correlate(nearby, taps, smooth[part])
            slope = (smooth[1, 2 * outer] - smooth[1, 0]) / np.float32(2 * outer)
            for kind in (_KEPT, _RECORDED, _REMOVED):
                of_kept, of_removed = np.float32(kind != _REMOVED), np.float32(kind != _KEPT)
                low, high = np.float32(np.inf), np.float32(-np.inf)
                for k in range(outer - inner, outer + inner + 1):
                    lost = smooth[1, np.uint64(k)] - slope * np.float32(k)
                    value = of_kept * smooth[0, np.uint64(k)] + of_removed * lost
                    low = value if value < low else low
                    high = value if value > high else high
                heights[kind, row, i] = high - low
    return heights


def guard_complexes(
    result: np.ndarray, recorded: np.ndarray, times: np.ndarray, human_fs: float
) -> None:
    """Give back in place enough of each complex at ``times``."""
    if not len(times):
        return
    removed, taps = recorded - result, hann(_SMOOTHING * human_fs).astype(np.float32)
    inner, outer = round(_HEIGHT_REACH * human_fs), round(_MENDED_REACH * human_fs)
    kept, before, _ = _measure(result, removed, times, taps, inner, outer)
    if (kept >= (1 - _TOLERATED_LOSS) * before).all():
        return
    between = _measure(result, removed, times + round(_NOISE_DELAY * human_fs), taps, inner, outer)
    least = (1 - _TOLERATED_LOSS) * before - _OF_NOISE * running_quantile(
        between[_REMOVED], _NOISE_BEATS
    )
    for row, i in np.argwhere(kept < least):
        span = slice(max(times[i] - outer, 0), times[i] + outer + 1)
        lost = recorded[row, span] - result[row, span]
        ends = lost[: len(taps)].mean(), lost[-len(taps) :].mean()
        # The harder the loss, the less the cleaning is trusted: twice the shortfall is given back.
        share = min(2 * (least[row, i] - kept[row, i]) / (before[row, i] - kept[row, i]), 1)
        taper = np.minimum(np.bartlett(len(lost)) * outer / (outer - inner), 1)
        result[row, span] += share * taper * (lost - np.linspace(*ends, len(lost)))


def guard_leads(result: np.ndarray, fit: Fit, levelled: np.ndarray, cells: Cells) -> None:
    """Give back in place what a lead has lost beyond its own noise, which came from other leads."""
    noise = (
        cells.median(cells.power(levelled - fit.prediction.others), _LEAD_NOISE_DURATION) + 1e-12
    )
    allowed = _OF_LEAD_NOISE * noise / (1 + _HARMLESS * fit.ecg_power / noise) + 1e-12
    removed = levelled - result
    share = allowed / np.maximum(cells.power(removed), allowed)
    result += cells.samples(1 - np.sqrt(share)) * removed


def guard_st_level(
    result: np.ndarray,
    recorded: np.ndarray,
    peaks: np.ndarray,
    ecg_size: np.ndarray,
    human_fs: float,
) -> None:
    """Give back in place what the median ST level has lost, against a spline through the PQs.

    Artefacts that happen to follow the beats would otherwise leave a shift that looks steady.
    """
    pq, st, end = peaks + np.round(human_fs * _ST_SPAN).astype(np.int64)[:, None]
    if len(peaks) < _MIN_BEATS:
        return
    st, end, reach = st[:-1], np.minimum(end[:-1], pq[1:]), round(_LEVEL_REACH * human_fs)
    removed = recorded - result
    at_pq, at_st = (windows(removed, at, reach, reach).mean(axis=2) for at in (pq, st))
    lost = running_quantile(at_st - CubicSpline(pq, at_pq, axis=1)(st), _ST_BEATS)
    tolerated = _TOLERATED_ST * ecg_size[:, :-1]
    excess = lost - lost.clip(-tolerated, tolerated)
    corners = np.column_stack([pq[:-1], np.minimum(st, end - 1), end]).ravel()
    for row in np.flatnonzero(excess.any(axis=1)):
        heights = np.outer(excess[row], [0, 1, 0]).ravel()
        result[row] += np.interp(np.arange(result.shape[1]), corners, heights)
