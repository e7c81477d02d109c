"""Running quantiles and means along the last axis, with mirrored ends.

scipy.ndimage has both, but holds the GIL for the first, and takes longer to start than these run.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .compile import helper, kernel
from .fir import correlate
from .simd import LANES, broadcast, load, maximum, minimum, store


@helper
def _mirrored(values: np.ndarray, reach: int) -> np.ndarray:
    """Extend both ends by at most their own length, as ndimage's "reflect" does."""
    count = len(values)
    # Whole vectors may be read from it, past its end.
    out = np.empty(count + 2 * reach + LANES)[: count + 2 * reach]
    for i in range(reach):
        out[reach - 1 - i] = values[i]
        out[reach + count + i] = values[count - 1 - i]
    for i in range(count):
        out[reach + i] = values[i]
    return out


@kernel
def running_rank(values: np.ndarray, width: int, quantile: float) -> np.ndarray:
    """Return a quantile of an odd number of values around each, for float64 and for kernels."""
    size = min(width, 2 * len(values) - 1) | 1
    rank = min(int(quantile * size), size - 1)
    padded = _mirrored(values, size // 2)
    out = np.empty(len(values) + LANES)
    # Eight windows at a time. Each value sinks through their smallest ones, as in insertion sort.
    smallest = np.empty((rank + 1) * LANES)
    for i in range(0, len(values), LANES):
        for at in range(0, len(smallest), LANES):
            store(smallest, at, broadcast(np.inf))
        for k in range(size):
            value = load(padded, i + k)
            for at in range(0, min(k + 1, rank + 1) * LANES, LANES):
                kept = load(smallest, at)
                store(smallest, at, minimum(kept, value))
                value = maximum(kept, value)
        store(out, i, load(smallest, rank * LANES))
    return out[: len(values)]


@kernel
def _running_ranks(rows: np.ndarray, width: int, quantile: float, out: np.ndarray) -> None:
    for row in range(len(rows)):
        ranks = running_rank(rows[row], width, quantile)
        for i in range(len(ranks)):
            out[row, i] = ranks[i]


@kernel
def _running_triangle(rows: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(rows)):
        correlate(_mirrored(rows[row], len(taps) // 2), taps, out[row])


def _along_last_axis(run: Callable[..., None], values: np.ndarray, *arguments: Any) -> np.ndarray:
    rows = np.array(values, float, order="C").reshape(-1, values.shape[-1])
    out = np.empty_like(rows)
    run(rows, *arguments, out)
    return out.reshape(values.shape).astype(np.promote_types(values.dtype, np.float32), copy=False)


def running_quantile(values: np.ndarray, width: float, quantile: float = 0.5) -> np.ndarray:
    """Return a quantile, by default the median, of an odd number of values around each."""
    return _along_last_axis(_running_ranks, values, int(width), float(quantile))


@lru_cache(64)
def _triangle(size: int) -> np.ndarray:
    return (size - np.abs(np.arange(1.0 - size, size))) / size**2


def running_mean(values: np.ndarray, width: float) -> np.ndarray:
    """Average the values under a triangle, whose base is twice ``width`` long."""
    taps = _triangle(min(int(width), values.shape[-1]) | 1)
    return _along_last_axis(_running_triangle, values, taps)
