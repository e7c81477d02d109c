"""FIR filtering without delay."""

from functools import lru_cache

import numpy as np
from scipy import ndimage
from scipy.signal import firwin

from ..morphology._compile import kernel
from ..morphology._simd import LANES, broadcast, load, multiply_add, store

_BLOCK = 1024


@kernel
def correlate(x: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    """Set ``out[i] = taps @ x[i : i + len(taps)]``, several times faster than NumPy and SciPy."""
    whole = len(out) // (4 * LANES) * 4 * LANES
    for i in range(0, whole, 4 * LANES):
        a = b = c = d = broadcast(0.0)
        # Taps that lie a vector apart share three of their four loads.
        for phase in range(min(LANES, len(taps))):
            at = i + phase
            p, q, r = load(x, at), load(x, at + LANES), load(x, at + 2 * LANES)
            for k in range(phase, len(taps), LANES):
                tap, s = broadcast(taps[k]), load(x, i + k + 3 * LANES)
                a, b = multiply_add(tap, p, a), multiply_add(tap, q, b)
                c, d = multiply_add(tap, r, c), multiply_add(tap, s, d)
                p, q, r = q, r, s
        store(out, i, a)
        store(out, i + LANES, b)
        store(out, i + 2 * LANES, c)
        store(out, i + 3 * LANES, d)
    for i in range(whole, len(out)):
        total = 0.0
        for k in range(len(taps)):
            total += taps[k] * x[i + k]
        out[i] = total


@kernel
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Return ``a @ b``, without the threads that BLAS may start."""
    whole, partial, lanes = len(a) // LANES * LANES, broadcast(0.0), np.empty(LANES)
    for i in range(0, whole, LANES):
        partial = multiply_add(load(a, i), load(b, i), partial)
    store(lanes, 0, partial)
    total = 0.0
    for value in lanes:
        total += value
    for i in range(whole, len(a)):
        total += a[i] * b[i]
    return total


@kernel
def copy_span(x: np.ndarray, start: int, out: np.ndarray) -> None:
    """Fill ``out`` with the samples from ``start`` on, repeating the end samples."""
    if start >= 0 and start + len(out) <= len(x):
        inside = x[start:]
        for i in range(len(out)):
            out[i] = inside[i]
    else:
        for i in range(len(out)):
            out[i] = x[min(max(start + i, 0), len(x) - 1)]


def apply_centred(x: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Correlate along the last axis with an odd number of taps, repeating the end samples."""
    return ndimage.correlate1d(x, taps, mode="nearest")


@kernel
def _band_power(x: np.ndarray, taps: np.ndarray, window: np.ndarray, out: np.ndarray) -> None:
    squares = np.empty(_BLOCK + len(window) - 1)
    samples, power = np.empty(len(squares) + len(taps) - 1), np.empty(_BLOCK)
    for start in range(0, len(x), _BLOCK):
        copy_span(x, start - len(taps) // 2 - len(window) // 2, samples)
        correlate(samples, taps, squares)
        for i in range(len(squares)):
            squares[i] *= squares[i]
        correlate(squares, window, power)
        block = out[start : start + _BLOCK]
        for i in range(len(block)):
            block[i] = power[i]


def band_power(x: np.ndarray, taps: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Filter, square and smooth, block by block in cache. The result is float32."""
    out = np.empty(len(x), np.float32)
    _band_power(x, taps, window, out)
    return out


@lru_cache(64)
def band_pass(low: float, high: float, duration: float, rate: float) -> np.ndarray:
    """Return taps that pass ``low`` to ``high`` Hz and sum to zero, so that offsets vanish."""
    length = int(duration * rate) | 1
    return firwin(length, min(high, 0.48 * rate), fs=rate) - firwin(length, low, fs=rate)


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
    out = np.empty(raw.shape)
    correlate(raw.ravel(), taps, out.ravel()[: raw.size - 2 * half])
    return out[:, : before + after + 1]


@kernel
def local_maxima(x: np.ndarray, floors: np.ndarray, cell: int) -> np.ndarray:
    """Return the indices of the peaks that top the floor of their cell. An end can be a peak."""
    found, count, last = np.empty(len(x) // 2 + 1, np.int64), 0, len(x) - 1
    for index in range(len(floors)):
        floor = floors[index]
        for i in range(index * cell, min((index + 1) * cell, len(x))):
            here = x[np.uint64(i)]
            if here > floor and (i == last or here >= x[np.uint64(i + 1)]):
                if i == 0 or here > x[np.uint64(i - 1)]:
                    found[count] = i
                    count += 1
    return found[:count]
