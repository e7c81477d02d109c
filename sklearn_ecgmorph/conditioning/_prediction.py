"""Stages 6 and 9: predicting each beat from similar beats around it, never from itself."""

from typing import NamedTuple

import numpy as np

from .._numeric.compile import kernel
from .._numeric.simd import broadcast, load_as_is, maximum, store
from ._likeness import QRS, weigh_by_qrs, weigh_by_waves
from ._tiles import VECTOR, Tiling, cut_tiles, lay_tiles, plan_tiles

_MIN_BEATS = 4
# In its own model, a sample counts as much as this many similar beats.
_OWN_WEIGHT = 0.91
# With less support than this, the prediction fades to zero.
_LEAST_SUPPORT = 0.05
# Breathing changes the size of a QRS complex. This share of the measured change is followed.
_FOLLOWED_GROWTH, _MAX_GROWTH = 0.33, 0.3
# The baseline would take up any alternans that a first prediction leaves out, so in that, beats at
# an odd distance count only this much.
_ODD_WEIGHT = 0.5
# A beat with less support than this is neither scaled nor moved.
_LEAST_FITTED = 0.3


class Prediction(NamedTuple):
    """What similar beats say about each sample of a recording's leads."""

    others: np.ndarray  # (n_leads, n_times)
    own_share: (
        np.ndarray
    )  # (1, n_times): 1 in a pause or a lone ectopic beat, small among like beats
    peaks: np.ndarray  # aligned better than before

    def model(self, levelled: np.ndarray) -> np.ndarray:
        """Return the best guess at the ECG, in which each sample has its own share."""
        return self.others + self.own_share * (levelled - self.others)


@kernel
def _average(tiles: np.ndarray, tiling: Tiling, weights: np.ndarray, out: np.ndarray) -> None:
    """Write the neighbours' weighted mean of each row of tiles, and last the sum of the weights."""
    n_beats, width = tiling.shares.shape
    reach, zero = weights.shape[1] // 2, broadcast(np.float32(0))
    for row in range(len(tiles)):
        for i in range(n_beats):
            for k in range(tiling.spans[i, 0] // VECTOR * VECTOR, tiling.spans[i, 1], VECTOR):
                total = count = other_total = other_count = zero
                for j in range(max(i - reach, 0), min(i + reach + 1, n_beats)):
                    share = weights[i, np.uint64(reach + j - i)] * load_as_is(
                        tiling.shares, j * width + k
                    )
                    value = load_as_is(tiles, (row * n_beats + j) * width + k)
                    # Two sums that take turns hide each other's latency.
                    total, other_total = other_total, total + share * value
                    count, other_count = other_count, count + share
                count += other_count
                store(
                    out,
                    (row * n_beats + i) * width + k,
                    (total + other_total) / maximum(count, _LEAST_SUPPORT),
                )
                store(out, (len(tiles) * n_beats + i) * width + k, count)


@kernel
def _fit_qrs(
    tiles: np.ndarray, tiling: Tiling, means: np.ndarray, reach: int, step: int
) -> np.ndarray:
    """Scale each predicted QRS complex to its beat. Return how many samples late the beat is."""
    delays, centre = np.zeros(tiles.shape[1]), tiling.centre
    for i in range(len(delays)):
        if means[len(tiles), i, centre] < _LEAST_FITTED:
            continue
        first = max(centre - reach, tiling.spans[i, 0] + 2 * step)
        last = min(centre + reach, tiling.spans[i, 1] - 2 * step)
        lateness = steepness = 0.0
        for row in range(len(tiles)):
            mean = means[row, i]
            excess = size = 0.0
            # Slope and curvature are blind to drift.
            for k in range(first, last):
                error = tiles[row, i, k] - mean[k]
                slope = mean[k + step] - mean[k - step]
                curvature = 2 * mean[k] - mean[k + 2 * step] - mean[k - 2 * step]
                lateness -= error * slope
                steepness += slope * (mean[k + 1] - mean[k - 1]) / 2
                excess += error * curvature
                size += mean[k] * curvature
            growth = _FOLLOWED_GROWTH * min(max(excess / size, -_MAX_GROWTH), _MAX_GROWTH)
            for k in range(-reach, reach if size > 0 else -reach):
                mean[centre + k] *= 1 + growth * min(2 - 2 * abs(k) / reach, 1)
        if steepness > 0:
            delays[i] = min(max(lateness / steepness, -step), step)
    return delays


def predict_beats(
    rows: np.ndarray,
    peaks: np.ndarray,
    rate: float,
    reach: int,
    *,
    by_waves: bool,
    compared: np.ndarray | None = None,
) -> Prediction:
    """Predict the levelled leads from up to ``reach`` beats on either side of each.

    Unless ``by_waves``, neighbours are chosen by their QRS complex alone, which drift cannot sway.
    That is the complex in ``compared``, if given.
    """
    n_times = rows.shape[1]
    if len(peaks) < _MIN_BEATS or not reach:
        return Prediction(np.zeros_like(rows), np.ones((1, n_times), np.float32), peaks)
    tiling = plan_tiles(peaks, rate, n_times)
    tiles = cut_tiles(rows, tiling)

    looks = tiles if compared is None else cut_tiles(compared, tiling)
    weights = weigh_by_qrs(looks, tiling, rate, reach)
    if by_waves:
        weights = weigh_by_waves(tiles, tiling, rate, weights)
    else:
        weights[:, 1 - reach % 2 :: 2] *= _ODD_WEIGHT

    means = np.zeros((len(rows) + 1, *tiling.shares.shape), np.float32)
    _average(tiles, tiling, weights, means)
    delays = _fit_qrs(tiles, tiling, means, round(QRS[1] * rate), max(round(QRS[2] * rate), 1))

    laid = lay_tiles(means, tiling, n_times)
    own_share = _OWN_WEIGHT / (_OWN_WEIGHT + np.maximum(laid[-1:], 0))
    return Prediction(laid[:-1], own_share, np.clip(peaks + delays, 0, n_times - 1))
