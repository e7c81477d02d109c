"""Judging dense impulses again, against the predicted beats."""

import numpy as np

from .._numeric.compile import helper, kernel
from .._numeric.fir import copy_span, correlate, hann
from ._impulses import Impulses, guide

# A sample is trusted while it departs from the model by less than this multiple of the background,
# or than an error of so many seconds in the model's timing would explain.
_MODEL_OF_NOISE, _MODEL_DELAY = 2.3, 0.013
# Trusted samples within so many seconds fill in for the others. The model has this weight among
# them.
_FILL_DURATION, _FILL_PRIOR, _FILL_PASSES = 0.026, 0.01, 3
# Samples at a time, which stay in the cache.
_PIECE = 2048


@helper
def _trust(error: np.ndarray, fill: np.ndarray, limit: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(error)):
        ratio = min((error[i] - fill[i]) * (error[i] - fill[i]) / limit[i], np.float32(100))
        out[i] = np.float32(1) / (np.float32(1) + ratio * ratio * ratio)


@kernel
def _refill(
    x: np.ndarray, model: np.ndarray, background: np.ndarray, taps: np.ndarray, delay: float
) -> np.ndarray:
    """Replace the samples that stand out from the model by what their trusted neighbours say."""
    reach, size = len(taps) // 2, min(len(x), _PIECE)
    margin, around = (_FILL_PASSES + 1) * reach + 1, taps.copy()
    # A sample is judged by its neighbours alone.
    around[reach] = 0
    memory, out = np.zeros((7, size + 2 * margin), np.float32), np.empty(len(x), np.float32)
    shape, error, limit, fill = memory[0], memory[1], memory[2], memory[3]
    trust, product, weight = memory[4], memory[5], memory[6]
    for start in range(0, len(x), size):
        copy_span(model, start - margin, shape)
        copy_span(x, start - margin, error)
        copy_span(background, start - margin, weight)
        for i in range(len(shape) - 2):
            slope = np.float32(delay / 4) * (shape[i + 2] - shape[i])
            product[i + 1] = slope * slope
        correlate(product, taps, limit[reach:-reach])
        for i in range(len(shape)):
            floor = np.float32(_MODEL_OF_NOISE) * weight[i]
            limit[i] = (
                (limit[i] if reach <= i < len(shape) - reach else 0)
                + floor * floor
                + np.float32(1e-12)
            )
            error[i], fill[i] = error[i] - shape[i], 0
        for _ in range(_FILL_PASSES):
            _trust(error, fill, limit, trust)
            for i in range(len(shape)):
                product[i] = trust[i] * error[i]
            correlate(product, around, fill[reach:-reach])
            correlate(trust, around, weight[reach:-reach])
            for i in range(len(shape)):
                fill[i] /= weight[i] + np.float32(_FILL_PRIOR)
        _trust(error, fill, limit, trust)
        piece = out[start : start + size]
        for i in range(len(piece)):
            at = np.uint64(margin + i)
            piece[i] = shape[at] + fill[at] + trust[at] * (error[at] - fill[at])
    return out


def refill_impulses(
    raw: np.ndarray, beats: np.ndarray, impulses: Impulses, human_fs: float
) -> np.ndarray:
    """Clean ``raw`` anew where impulses are dense, now that ``beats`` tells them from the ECG."""
    out, taps = impulses.cleaned.copy(), hann(max(_FILL_DURATION * human_fs, 5)).astype(np.float32)
    for row in np.flatnonzero(impulses.are_dense.any(axis=1)):
        model = beats[row] + guide(impulses.cleaned[row, None] - beats[row], human_fs)[0]
        refilled = _refill(raw[row], model, impulses.background[row], taps, _MODEL_DELAY * human_fs)
        np.copyto(out[row], refilled, where=impulses.are_dense[row])
    return out
