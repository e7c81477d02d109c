"""Cutting beats out of working signals between samples, and comparing them."""

import numpy as np

from .._numeric.running import running_quantile

# Keeps a ratio finite on a flat lead. Working signals have steps of about 1.
TINY = 1e-9


def cut_between(x: np.ndarray, centres: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the samples at whole ``offsets`` around fractional ``centres`` of the last axis.

    This is cubic convolution (Keys 1981). The result has the shape (..., n_centres, n_offsets).
    """
    whole = np.floor(centres).astype(np.int64)[:, None]
    t = (centres[:, None] - whole).astype(np.float32)
    a, b, c, d = (x.take(whole + offsets + k, axis=-1, mode="clip") for k in (-1, 0, 1, 2))
    return b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


def detrended(pieces: np.ndarray) -> np.ndarray:
    """Take the best straight line off each piece along the last axis."""
    ramp = np.arange(pieces.shape[-1], dtype=pieces.dtype) - (pieces.shape[-1] - 1) / 2
    slopes = inner(pieces, ramp) / inner(ramp, ramp)
    return pieces - pieces.mean(axis=-1, keepdims=True) - slopes[..., None] * ramp


def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the inner products along the last axis."""
    return np.einsum("...i,...i", a, b)


def usual_intervals(intervals: np.ndarray, width: int) -> np.ndarray:
    """Return the running median of the means of two intervals, which is steady even in bigeminy."""
    return running_quantile((intervals + np.append(intervals[1:], intervals[-1])) / 2, width)
