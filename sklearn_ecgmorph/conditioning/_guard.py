"""Stage 12: keeping clean leads, flutter, ST levels and QRS heights, whatever went wrong before."""

import numpy as np
from scipy.interpolate import splev, splrep

from .._numeric.fir import correlate_rows, hann, windows
from .._numeric.running import running_quantile
from ._baseline import Fit
from ._cells import Cells

# A lead may lose this multiple of the power that is usually unexplained over so many seconds, but
# ever less as that falls below this share of the ECG's.
_OF_LEAD_NOISE, _LEAD_NOISE_DURATION, _HARMLESS = 4.0, 2.25, 0.1
# In seconds: the Hann windows between which flutter lies, from about 2.5 to 16 Hz. A lead may lose
# there these shares of the power that it loses below and above.
_FLUTTER_WINDOWS, _OF_MOTION, _OF_MUSCLE = (0.4, 0.06), 0.3, 0.2
# In seconds from the peak: the PQ and ST segments and the T wave's end, and the reach of a level.
_ST_SPAN, _LEVEL_REACH = np.array([-0.07, 0.11, 0.35]), 0.01
# The median ST level of so many beats, if there are enough, may move by this share of the RMS.
_ST_BEATS, _MIN_BEATS, _TOLERATED_ST = 41, 4, 0.08
# In seconds. A complex's height is its range within the first reach, after a smoothing that leaves
# about 40 Hz. What was removed is given back within the second, less the drift across it.
_HEIGHT_REACH, _MENDED_REACH, _SMOOTHING = 0.07, 0.11, 0.025
# A complex may lose this share of its height, and this multiple of what is removed between beats.
_TOLERATED_LOSS, _OF_NOISE = 0.17, 0.6
# In seconds: where that is measured after each beat. It is the median over so many beats.
_NOISE_DELAY, _NOISE_BEATS = 0.23, 9


def guard_leads(result: np.ndarray, levelled: np.ndarray, fit: Fit, cells: Cells) -> None:
    """Give back in place what a lead has lost beyond its own noise, which came from other leads."""
    noise = (
        cells.median(cells.power(levelled - fit.prediction.others), _LEAD_NOISE_DURATION) + 1e-12
    )
    allowed = _OF_LEAD_NOISE * noise / (1 + _HARMLESS * fit.ecg_power / noise) + 1e-12
    removed = levelled - result
    share = allowed / np.maximum(cells.power(removed), allowed)
    result += cells.samples(1 - np.sqrt(share)) * removed


def guard_flutter(result: np.ndarray, levelled: np.ndarray, cells: Cells, human_fs: float) -> None:
    """Give back in place a loss in the band of flutter that the bands beside it do not share."""
    removed = levelled - result
    slow, smooth = (correlate_rows(removed, hann(width * human_fs)) for width in _FLUTTER_WINDOWS)
    waves = smooth - slow
    allowed = _OF_MOTION * cells.power(slow) + _OF_MUSCLE * cells.power(removed - smooth)
    allowed, power = cells.steady(allowed), cells.steady(cells.power(waves))
    result += cells.samples(1 - allowed / np.maximum(power, allowed)) * waves


def guard_st_level(
    result: np.ndarray,
    recorded: np.ndarray,
    peaks: np.ndarray,
    fit: Fit,
    cells: Cells,
    human_fs: float,
) -> None:
    """Give back in place what the median ST level has lost, against a spline through the PQs.

    Artefacts that happen to follow the beats would otherwise leave a shift that looks steady.
    """
    pq, st, end = peaks + np.round(human_fs * _ST_SPAN).astype(np.int64)[:, None]
    is_whole = (pq >= 0) & (st < result.shape[1])
    if is_whole.sum() < _MIN_BEATS:
        return
    pq, st, end = pq[is_whole], st[is_whole][:-1], end[is_whole][:-1]
    end, reach = np.minimum(end, pq[1:]), round(_LEVEL_REACH * human_fs)
    removed = recorded - result
    at_pq, at_st = (windows(removed, at, reach, reach).mean(axis=2) for at in (pq, st))
    # CubicSpline gives the same, but on a strip it takes over ten times as long.
    baseline = np.array([splev(st, splrep(pq, levels)) for levels in at_pq])
    lost = running_quantile(at_st - baseline, _ST_BEATS)
    tolerated = _TOLERATED_ST * np.sqrt(fit.ecg_power[:, st // cells.size])
    excess = lost - lost.clip(-tolerated, tolerated)
    corners = np.column_stack([pq[:-1], np.minimum(st, end - 1), end]).ravel()
    for row in np.flatnonzero(excess.any(axis=1)):
        heights = np.outer(excess[row], [0, 1, 0]).ravel()
        result[row] += np.interp(np.arange(result.shape[1]), corners, heights)


def guard_complexes(
    result: np.ndarray, recorded: np.ndarray, peaks: np.ndarray, human_fs: float
) -> None:
    """Give back in place enough of the height of each QRS complex."""
    inner, outer = round(_HEIGHT_REACH * human_fs), round(_MENDED_REACH * human_fs)
    taps, lags = hann(_SMOOTHING * human_fs), np.arange(-inner, inner + 1, dtype=np.float32)
    smooth, removed = correlate_rows(result, taps), correlate_rows(recorded - result, taps)

    def removed_without_drift(centres: np.ndarray) -> np.ndarray:
        first, last = (removed.take(centres + lag, axis=1, mode="clip") for lag in (-outer, outer))
        return (
            windows(removed, centres, inner, inner) - (last - first)[..., None] / outer * lags / 2
        )

    complexes = windows(smooth, peaks, inner, inner)
    kept = np.ptp(complexes, axis=2)
    before = np.ptp(complexes + removed_without_drift(peaks), axis=2)
    least = (1 - _TOLERATED_LOSS) * before
    if (kept >= least).all():
        return
    noise = np.ptp(removed_without_drift(peaks + round(_NOISE_DELAY * human_fs)), axis=2)
    least -= _OF_NOISE * running_quantile(noise, _NOISE_BEATS)
    for row, i in np.argwhere(kept < least):
        span = slice(max(peaks[i] - outer, 0), peaks[i] + outer + 1)
        lost = recorded[row, span] - result[row, span]
        ends = lost[: len(taps)].mean(), lost[-len(taps) :].mean()
        # The harder the loss, the less the cleaning is trusted: twice the shortfall is given back.
        share = min(2 * (least[row, i] - kept[row, i]) / (before[row, i] - kept[row, i]), 1)
        taper = np.minimum(np.bartlett(len(lost)) * outer / (outer - inner), 1)
        result[row, span] += share * taper * (lost - np.linspace(*ends, len(lost)))
