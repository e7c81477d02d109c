"""Cutting a signal into beats that tile it, and laying beats back in their places.

Each beat owns the samples from before its P wave to before the next one's, and fades into its
neighbours. Beats are aligned between samples, since half a sample off spoils a QRS complex.
"""

from typing import NamedTuple

import numpy as np

from .._numeric.compile import helper, kernel
from .._numeric.simd import VECTOR_BYTES

# In seconds. The next beat takes over this long before its peak, or at this share of the interval.
_BEFORE, _SHARE_BEFORE = 0.3, 0.36
_AFTER, _FADE = 1.2, 0.05
# Samples that cubic interpolation needs on either side.
_SPARE = 4
# Rows hold whole vectors of float32.
VECTOR = VECTOR_BYTES // 4


class Tiles(NamedTuple):
    """A row for each beat, with its peak in the column ``centre``."""

    samples: np.ndarray
    shares: np.ndarray  # how far the beat owns each sample, from 0 to 1
    spans: np.ndarray  # (n_beats, 2): the columns outside which it owns none
    centre: int


@helper
def _interpolate(source: np.ndarray, position: float, out: np.ndarray) -> None:
    """Fill ``out`` from the fractional ``position`` on, by cubic interpolation."""
    t, part = position - int(position), source[int(position) - 1 :]
    a, b = np.float32(-t * (t - 1) * (t - 2) / 6), np.float32((t * t - 1) * (t - 2) / 2)
    c, d = np.float32(-t * (t + 1) * (t - 2) / 2), np.float32(t * (t * t - 1) / 6)
    for i in range(len(out)):
        out[i] = a * part[i] + b * part[i + 1] + c * part[i + 2] + d * part[i + 3]


@kernel
def _cut(x: np.ndarray, origins: np.ndarray, edges: np.ndarray, fade: int, tiles: Tiles) -> None:
    for i in range(len(origins)):
        first, last = tiles.spans[i, 0], tiles.spans[i, 1]
        samples, shares = tiles.samples[i, first:last], tiles.shares[i, first:last]
        _interpolate(x, origins[i] + first, samples)
        start, stop = np.float32(edges[i, 0] - first), np.float32(edges[i, 1] - first)
        slope, half = np.float32(0.5 / fade), np.float32(0.5)
        for k in range(len(samples)):
            inside = min(np.float32(k) - start, stop - np.float32(k))
            shares[k] = half + min(max(slope * inside, -half), half)


def cut_tiles(x: np.ndarray, peaks: np.ndarray, fs: float) -> tuple[Tiles, np.ndarray]:
    """Cut ``x`` at the fractional ``peaks``. Also return four more sets of rows, all zeros."""
    fade = max(int(_FADE * fs), 1)
    centre = int(_BEFORE * fs) + fade + _SPARE
    length = -(-(centre + int(_AFTER * fs) + fade + _SPARE) // VECTOR) * VECTOR
    intervals = np.diff(peaks, prepend=-np.inf, append=np.inf)
    lead_in = np.minimum(_SHARE_BEFORE * intervals, _BEFORE * fs)
    after = np.minimum(intervals - lead_in, _AFTER * fs)[1:]
    edges = centre + np.column_stack([-lead_in[:-1], after])
    spans = edges.astype(np.int64) + np.array([-fade, fade + 1])
    start = (centre - peaks.astype(np.int64))[:, None]
    spans = np.clip(spans, start, start + len(x) - 1)
    # The allocator keeps one large array for the next block, but would page in several anew.
    memory = np.zeros((6, len(peaks), length), np.float32)
    tiles = Tiles(memory[0], memory[1], spans, centre)
    _cut(np.pad(x, length), length + peaks - centre, edges, fade, tiles)
    return tiles, memory[2:]


@kernel
def _lay(rows: np.ndarray, origins: np.ndarray, tiles: Tiles, out: np.ndarray) -> None:
    moved = np.empty(rows.shape[1], np.float32)
    for i in range(len(rows)):
        first, last, origin = tiles.spans[i, 0] + 2, tiles.spans[i, 1] - 2, int(origins[i])
        shares, target = tiles.shares[i, first:last], out[origin + first :]
        _interpolate(rows[i], first - (origins[i] - origin), moved[: len(shares)])
        for k in range(len(shares)):
            target[k] += shares[k] * moved[k]


def lay_tiles(rows: np.ndarray, tiles: Tiles, peaks: np.ndarray, n_times: int) -> np.ndarray:
    """Join rows shaped like ``tiles.samples`` into a signal, which is zero where no beat is."""
    length = rows.shape[1]
    out = np.zeros(n_times + 2 * length, np.float32)
    _lay(rows, length + peaks - tiles.centre, tiles, out)
    return out[length:-length]
