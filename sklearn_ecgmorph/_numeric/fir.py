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

# `correlate` is fastest when its output holds at least this many bytes.
STEP_BYTES = 4 * VECTOR_BYTES
_BLOCK = 2048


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


@kernel
def _band_power(x: np.ndarray, taps: np.ndarray, window: np.ndarray, out: np.ndarray) -> None:
    squares = np.empty(_BLOCK + len(window) - 1, np.float32)
    samples = np.empty(len(squares) + len(taps) - 1, np.float32)
    for start in range(0, len(x), _BLOCK):
        copy_span(x, start - len(taps) // 2 - len(window) // 2, samples)
        correlate(samples, taps, squares)
        for i in range(len(squares)):
            squares[i] *= squares[i]
        correlate(squares, window, out[start : start + _BLOCK])


def band_power(x: np.ndarray, taps: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Filter, square and smooth, block by block in cache."""
    out = np.empty(len(x), np.float32)
    _band_power(x, taps, window.astype(np.float32), out)
    return out


@lru_cache(64)
def band_pass(low: float, high: float, duration: float, rate: float) -> np.ndarray:
    """Return taps that pass ``low`` to ``high`` Hz and sum to zero, so that offsets vanish."""
    length = int(duration * rate) | 1
    taps = firwin(length, high, fs=rate) - firwin(length, low, fs=rate)
    return taps.astype(np.float32)


def hann(width: float) -> np.ndarray:
    """Return a smoothing window of unit sum, whose base is ``width`` samples wide."""
    half = int(width / 2)
    window = np.cos(np.pi * np.arange(-half, half + 1) / width) ** 2
    return window / window.sum()


def windows(x: np.ndarray, centres: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return the samples around each centre, repeating the end samples."""
    return x.take(centres[:, None] + np.arange(-before, after + 1), mode="clip")


def filtered_windows(
    x: np.ndarray, taps: np.ndarray, centres: np.ndarray, before: int, after: int
) -> np.ndarray:
    """Return windows of the filtered signal, without filtering the rest of it."""
    half = len(taps) // 2
    raw = windows(x, centres, before + half, after + half)
    out = np.empty_like(raw)
    correlate(raw.ravel(), taps, out.ravel()[: raw.size - 2 * half])
    return out[:, : before + after + 1].astype(float)
