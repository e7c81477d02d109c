"""Cutting signals into beats that tile them, and laying beats back in their places.

Each beat owns the samples from before its P wave to before the next one's, and fades into its
neighbours. Beats are aligned between samples, since half a sample off spoils a QRS complex.
"""

from typing import NamedTuple

import numpy as np

from .._numeric.compile import helper, kernel
from .._numeric.fir import copy_span
from .._numeric.simd import VECTOR_BYTES

# In seconds. The next beat takes over this long before its peak, or at this share of the interval.
_BEFORE, _SHARE_BEFORE = 0.3, 0.36
_AFTER, _FADE = 1.2, 0.05
# Samples that cubic interpolation needs on either side.
_SPARE = 4
# Rows hold whole vectors of float32.
VECTOR = VECTOR_BYTES // 4


class Tiling(NamedTuple):
    """Where the beats lie. A tile is a row with its beat's peak in the column ``centre``."""

    origins: np.ndarray  # where column 0 of each tile lies in the signal, between samples
    shares: np.ndarray  # (n_beats, n_columns): how far the beat owns each sample, from 0 to 1
    spans: np.ndarray  # (n_beats, 2): the columns outside which it owns none
    centre: int


def plan_tiles(peaks: np.ndarray, rate: float, n_times: int) -> Tiling:
    """Share out a signal among the beats at the fractional ``peaks``."""
    fade = max(int(_FADE * rate), 1)
    centre = int(_BEFORE * rate) + fade + _SPARE
    intervals = np.concatenate([[np.inf], peaks[1:] - peaks[:-1], [np.inf]])
    lead_ins = np.minimum(_SHARE_BEFORE * intervals, _BEFORE * rate)
    starts = centre - lead_ins[:-1]
    stops = centre + np.minimum(intervals - lead_ins, _AFTER * rate)[1:]
    # The last beat has no successor to stop at, so it goes as far as the longest of the others.
    stops[-1] = stops[:-1].max()

    first_sample = (centre - peaks.astype(np.int64))[:, None]
    spans = np.column_stack([starts - fade, stops + fade + 1]).astype(np.int64)
    spans = spans.clip(first_sample, first_sample + n_times - 1)
    width = -(-max(int(stops.max()) + fade + _SPARE, centre + int(0.45 * rate)) // VECTOR) * VECTOR
    tiling = Tiling(peaks - centre, np.zeros((len(peaks), width), np.float32), spans, centre)
    _fade(starts, stops, fade, tiling)
    return tiling


@kernel
def _fade(starts: np.ndarray, stops: np.ndarray, fade: int, tiling: Tiling) -> None:
    slope, half = np.float32(0.5 / fade), np.float32(0.5)
    for i in range(len(starts)):
        start, stop = np.float32(starts[i]), np.float32(stops[i])
        for k in range(tiling.spans[i, 0], tiling.spans[i, 1]):
            inside = min(np.float32(k) - start, stop - np.float32(k))
            tiling.shares[i, np.uint64(k)] = half + min(max(slope * inside, -half), half)


@helper
def _interpolate(source: np.ndarray, t: float, out: np.ndarray) -> None:
    """Fill ``out`` from position ``1 + t`` of ``source`` on, by Lagrange's cubic."""
    a = np.float32(-t * (t - 1) * (t - 2) / 6)
    b = np.float32((t * t - 1) * (t - 2) / 2)
    c = np.float32(-t * (t + 1) * (t - 2) / 2)
    d = np.float32(t * (t * t - 1) / 6)
    for i in range(len(out)):
        out[i] = a * source[i] + b * source[i + 1] + c * source[i + 2] + d * source[i + 3]


@kernel
def cut_tiles(rows: np.ndarray, tiling: Tiling) -> np.ndarray:
    """Return the tiles of each row, of shape (n_rows, n_beats, n_columns)."""
    n_beats, width = tiling.shares.shape
    tiles = np.zeros((len(rows), n_beats, width), np.float32)
    nearby = np.empty(width + 3, np.float32)
    for row in range(len(rows)):
        for i in range(n_beats):
            first, last = tiling.spans[i, 0], tiling.spans[i, 1]
            origin = int(np.floor(tiling.origins[i]))
            copy_span(rows[row], origin + first - 1, nearby[: last - first + 3])
            _interpolate(nearby, tiling.origins[i] - origin, tiles[row, i, first:last])
    return tiles


@kernel
def lay_tiles(tiles: np.ndarray, tiling: Tiling, n_times: int) -> np.ndarray:
    """Join the tiles of each row into a signal, which is zero where no beat is."""
    out = np.zeros((len(tiles), n_times), np.float32)
    moved = np.empty(tiles.shape[2], np.float32)
    for row in range(len(tiles)):
        for i in range(tiles.shape[1]):
            origin = int(np.ceil(tiling.origins[i]))
            first = max(tiling.spans[i, 0] + 1, -origin)
            last = min(tiling.spans[i, 1] - 2, n_times - origin)
            _interpolate(
                tiles[row, i, first - 1 :],
                origin - tiling.origins[i],
                moved[: max(last - first, 0)],
            )
            for k in range(last - first):
                share = tiling.shares[i, np.uint64(first + k)]
                out[row, np.uint64(origin + first + k)] += share * moved[k]
    return out
