"""FIR filtering without delay."""

from functools import lru_cache

import numpy as np
from scipy.signal import firwin

from .compile import helper, kernel
from .simd import (
    LANES,
    VECTOR_BYTES,
    broadcast,
    lane_sum,
    load,
    load_as_is,
    store,
)


@kernel
def correlate(x: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    """Set ``out[i] = taps @ x[i : i + len(taps)]``, several times faster than NumPy and SciPy.

    All three arrays have one type, float32 or float64.
    """
    lanes = VECTOR_BYTES // x.itemsize
    if len(out) < 4 * lanes:
        for i in range(len(out)):
            total = 0.0
            for k in range(len(taps)):
                total += taps[k] * x[i + k]
            out[i] = total
        return
    zero = broadcast(taps[0]) * 0
    for start in range(0, len(out), 4 * lanes):
        # The last step overlaps the one before, rather than leave a remainder.
        i = min(start, len(out) - 4 * lanes)
        a = b = c = d = zero
        for k in range(len(taps)):
            tap = taps[k]
            a += tap * load_as_is(x, i + k)
            b += tap * load_as_is(x, i + k + lanes)
            c += tap * load_as_is(x, i + k + 2 * lanes)
            d += tap * load_as_is(x, i + k + 3 * lanes)
        store(out, i, a)
        store(out, i + lanes, b)
        store(out, i + 2 * lanes, c)
        store(out, i + 3 * lanes, d)


@helper
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Return ``a @ b``, without the threads that BLAS may start."""
    whole, partial = len(a) // LANES * LANES, broadcast(0.0)
    for i in range(0, whole, LANES):
        partial += load(a, i) * load(b, i)
    total = lane_sum(partial)
    for i in range(whole, len(a)):
        total += a[i] * b[i]
    return total


@helper
def copy_span(x: np.ndarray, start: int, out: np.ndarray) -> None:
    """Fill ``out`` with the samples from ``start`` on, repeating the end samples."""
    if start >= 0 and start + len(out) <= len(x):
        inside = x[start:]
        for i in range(len(out)):
            out[i] = inside[i]
    else:
        for i in range(len(out)):
            out[i] = x[min(max(start + i, 0), len(x) - 1)]


@lru_cache(64)
def band_pass(low: float, high: float, duration: float, rate: float) -> np.ndarray:
    """Return taps that pass ``low`` to ``high`` Hz and sum to zero, so that offsets vanish."""
    length = int(duration * rate) | 1
    taps = firwin(length, high, fs=rate) - firwin(length, low, fs=rate)
    return taps.astype(np.float32)


@lru_cache(256)
def hann(width: float) -> np.ndarray:
    """Return a smoothing window of unit sum, whose base is ``width`` samples. It is shared."""
    half = int(width / 2)
    window = np.cos(np.pi * np.arange(-half, half + 1) / width) ** 2
    return window / window.sum()


def windows(x: np.ndarray, centres: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return the samples around each centre, repeating the end samples."""
    return x.take(centres[:, None] + np.arange(-before, after + 1), axis=-1, mode="clip")


def correlate_rows(rows: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Correlate each row with an odd number of taps, in float32. End samples repeat."""
    reach, n_times = len(taps) // 2, rows.shape[1]
    # Room for whole vectors keeps a row's rounding the same in any batch.
    padded = np.empty((len(rows), max(n_times, 4 * VECTOR_BYTES) + 2 * reach), np.float32)
    padded[:, :reach] = rows[:, :1]
    padded[:, reach : reach + n_times] = rows
    padded[:, reach + n_times :] = rows[:, -1:]
    out = np.empty_like(padded)
    correlate(padded.ravel(), taps.astype(np.float32), out.ravel()[: out.size - 2 * reach])
    return np.ascontiguousarray(out[:, :n_times])
