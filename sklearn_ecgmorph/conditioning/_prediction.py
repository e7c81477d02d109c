"""Predicting each beat from similar beats around it, never from itself."""

from typing import NamedTuple

import numpy as np

from .._numeric.compile import kernel
from .._numeric.simd import (
    broadcast,
    load_as_is,
    maximum,
    store,
)
from ._likeness import QRS, WAVES, outlines, weigh_neighbours
from ._tiles import VECTOR, Tiles, cut_tiles, lay_tiles

_MIN_BEATS = 4
# With less support than this, the prediction fades to zero.
_LEAST_SUPPORT = 0.05
# Odd and even beats are predicted apart once they differ by this multiple of what noise explains.
_ALTERNANS = 0.49
# So are the nearest beats on either side, which lets the prediction follow an ST shift.
_NEARBY, _TREND = 8, 1.0
# Breathing changes the size of a QRS complex. This share of the measured change is followed.
_FOLLOWED_GROWTH, _MAX_GROWTH = 0.33, 0.3


class Prediction(NamedTuple):
    """What similar beats say about each sample."""

    signal: np.ndarray
    support: np.ndarray  # how many beats say so; zero in a pause or a lone ectopic beat
    peaks: np.ndarray  # aligned better than before


@kernel
def _average(
    tiles: Tiles, weights: np.ndarray, means: np.ndarray, support: np.ndarray, swings: np.ndarray
) -> None:
    """Write the neighbours' mean, and by how much that of every second one departs from it."""
    reach, length = weights.shape[1] // 2, means.shape[1]
    samples, shares = tiles.samples, tiles.shares
    zero, least = broadcast(np.float32(0)), broadcast(np.float32(_LEAST_SUPPORT))
    for i in range(len(weights)):
        first, last = max(i - reach, 0), min(i + reach + 1, len(weights))
        for k in range(tiles.spans[i, 0] // VECTOR * VECTOR, tiles.spans[i, 1], VECTOR):
            total = count = other_total = other_count = zero
            for j in range(first, last):
                share = load_as_is(shares, j * length + k)
                share = share * broadcast(weights[i, np.uint64(reach + j - i)])
                value = load_as_is(samples, j * length + k)
                # Swapping sums odd and even beats apart.
                total, other_total = other_total, share * value + total
                count, other_count = other_count, share + count
            both = count + other_count
            mean = (total + other_total) / maximum(both, least)
            if (last - i) % 2:
                total, count = other_total, other_count
            store(means, i * length + k, mean)
            store(support, i * length + k, both)
            swing = (total - mean * count) / (count + least)
            store(swings, i * length + k, swing)


@kernel
def _average_nearby(tiles: Tiles, weights: np.ndarray, means: np.ndarray, out: np.ndarray) -> None:
    """Write by how much the mean of the beats that ``weights`` covers departs from ``means``."""
    reach, length = weights.shape[1] // 2, means.shape[1]
    for i in range(len(weights)):
        for k in range(tiles.spans[i, 0] // VECTOR * VECTOR, tiles.spans[i, 1], VECTOR):
            total, count = broadcast(np.float32(0)), broadcast(np.float32(_LEAST_SUPPORT))
            mean = load_as_is(means, i * length + k)
            for j in range(max(i - reach, 0), min(i + reach + 1, len(weights))):
                share = load_as_is(tiles.shares, j * length + k)
                share = share * broadcast(weights[i, np.uint64(reach + j - i)])
                departure = load_as_is(tiles.samples, j * length + k) - mean
                total, count = share * departure + total, share + count
            store(out, i * length + k, total / count)


@kernel
def _fit_qrs(
    tiles: Tiles, means: np.ndarray, support: np.ndarray, reach: int, step: int
) -> np.ndarray:
    """Scale each predicted QRS complex to its beat. Return how many samples late the beat is."""
    delays, centre = np.zeros(len(means)), tiles.centre
    for i in range(len(means)):
        mean, lateness, steepness, excess, size = means[i], 0.0, 0.0, 0.0, 0.0
        first, last = tiles.spans[i, 0] + 2 * step, tiles.spans[i, 1] - 2 * step
        # Slope and curvature are blind to drift.
        for k in range(max(centre - reach, first), min(centre + reach, last)):
            error, slope = tiles.samples[i, k] - mean[k], mean[k + step] - mean[k - step]
            curvature = 2 * mean[k] - mean[k + 2 * step] - mean[k - 2 * step]
            lateness -= error * slope
            steepness += slope * (mean[k + 1] - mean[k - 1]) / 2
            excess += error * curvature
            size += mean[k] * curvature
        if support[i, centre] > 0.3 and min(steepness, size) > 0:
            delays[i] = min(max(lateness / steepness, -step), step)
            growth = _FOLLOWED_GROWTH * min(max(excess / size, -_MAX_GROWTH), _MAX_GROWTH)
            for k in range(-reach, reach):
                mean[centre + k] *= 1 + growth * min(2 - 2 * abs(k) / reach, 1)
    return delays


@kernel
def _add_rows(rows: np.ndarray, factors: np.ndarray, spans: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(rows)):
        row, target, factor = rows[i, spans[i, 0] : spans[i, 1]], out[i, spans[i, 0] :], factors[i]
        for k in range(len(row) if factor else 0):
            target[k] += factor * row[k]


def _believed(
    outline: np.ndarray, some: np.ndarray, weights: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """Return how far the departure of ``some`` neighbours from all stands out of noise, 0 to 1."""
    part, whole = some.sum(axis=1), weights.sum(axis=1)
    chance = noise * (whole - part) / (part * whole + 1e-9)
    share = np.clip(2 - 2 * chance / ((outline**2).sum(axis=1) + 1e-20), 0, 1)
    return np.where(np.minimum(part, whole - part) > 1, share, 0).astype(np.float32)


def predict_beats(
    x: np.ndarray, peaks: np.ndarray, fs: float, reach: int, *, is_final: bool
) -> Prediction:
    """Predict the levelled ``x`` from up to ``reach`` beats on either side of each.

    Only the final prediction spends time on trends.
    """
    if len(peaks) < _MIN_BEATS or not reach:
        return Prediction(np.zeros_like(x), np.zeros_like(x), peaks)
    tiles, (means, support, swings, trends) = cut_tiles(x, peaks, fs)
    weights, noise = weigh_neighbours(tiles, peaks, fs, reach)
    _average(tiles, weights, means, support, swings)
    # The baseline would take up alternans that the first prediction leaves out.
    departures = [(swings, weights[:, reach % 2 :: 2], _ALTERNANS)]
    if is_final:
        nearby = np.ascontiguousarray(weights[:, max(reach - _NEARBY, 0) : reach + _NEARBY + 1])
        _average_nearby(tiles, nearby, means, trends)
        departures.append((trends, nearby, _TREND))
    for rows, some, factor in departures:
        shares = _believed(outlines(rows, tiles, WAVES, fs), some, weights, factor * noise)
        _add_rows(rows, shares, tiles.spans, means)
    step = max(round(QRS[2] * fs), 1)
    delays = _fit_qrs(tiles, means, support, round(QRS[1] * fs), step)
    signal, count = (lay_tiles(rows, tiles, peaks, len(x)) for rows in (means, support))
    return Prediction(signal, np.maximum(count, 0), np.clip(peaks + delays, 0, len(x) - 1))
