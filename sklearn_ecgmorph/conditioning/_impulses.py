"""Replacing samples that stick out of their surroundings, and no others."""

from typing import NamedTuple

import numpy as np

from .._execution.runs import filtered
from .._numeric.cells import cell_means, to_samples
from .._numeric.compile import helper, kernel
from .._numeric.fir import copy_span, correlate, hann
from .._numeric.running import running_mean, running_quantile
from ..morphology._formula import Formula, dilate, erode, open_close_mean

_ELEMENT_DURATION, _CELL_DURATION = 0.016, 0.1
# In samples. A longer element often spans two impulses, and then follows them.
_ELEMENT_LENGTHS = 3, 7
# An impulse departs from the morphological filter by this multiple of the background noise, plus
# this share of the filter's local range, which spares the tips of QRS complexes.
_OF_NOISE, _OF_RANGE = 4.2, 0.4
_DENSE_OF_NOISE, _DENSE_OF_RANGE = 6.0, 0.3
# The background counts as at least this share of the QRS range, or rounding would look impulsive.
_LEAST_NOISE = 0.01
# Impulses are dense where they hit this share of the cells, more than beats alone can.
_DENSE = 0.6
# Below the first rate the tips grow sharper in samples. Below the second they are lone impulses.
_COARSE_RATE, _MIN_RATE = 250.0, 100.0
# Against a model of the beats: the tolerated multiple of the noise, and error in time (s).
_MODEL_OF_NOISE, _MODEL_DELAY = 2.3, 0.013
_FILL_DURATION, _FILL_PRIOR, _FILL_PASSES = 0.026, 0.01, 3
# Samples at a time, which stay in the cache.
_PIECE = 2048


class Impulses(NamedTuple):
    """What is known of the impulses at each sample."""

    cleaned: np.ndarray
    are_dense: np.ndarray
    background: np.ndarray
    span: np.ndarray  # the local range of the signal without them


@kernel
def _typical_steps(x: np.ndarray, cell: int) -> np.ndarray:
    """Return a mean of order 1/4 of the steps between samples, which impulses hardly raise."""
    roots = np.zeros(len(x), np.float32)
    for i in range(len(x) - 1):
        roots[i] = np.sqrt(np.sqrt(abs(x[i + 1] - x[i])))
    return cell_means(roots, cell) ** 4


def _element(fs: float) -> int:
    return int(np.clip(int(_ELEMENT_DURATION * fs) | 1, *_ELEMENT_LENGTHS))


def _guide(x: np.ndarray, fs: float) -> np.ndarray:
    return filtered(open_close_mean(_element(fs)), x[None])[0]


def find_impulses(x: np.ndarray, fs: float) -> Impulses:
    """Replace impulses by the morphological filter's output."""
    cell, guide, wider = round(_CELL_DURATION * fs), _guide(x, fs), _element(fs) + 2
    span = filtered(Formula((1, dilate(wider)), (-1, erode(wider))), guide[None])[0]
    qrs_span = filtered(Formula((1, dilate(21))), cell_means(span, cell)[None])[0]
    noise = np.maximum(running_quantile(_typical_steps(x, cell), 7), _LEAST_NOISE * qrs_span)
    background, departure = to_samples(running_mean(noise, 3), cell, len(x)), np.abs(x - guide)
    span *= max(_COARSE_RATE / fs, 1) ** 2
    is_impulse = departure > _OF_NOISE * background + _OF_RANGE * span
    is_hit = (cell_means(is_impulse, cell) > 0).astype(float)
    are_dense = (running_mean(is_hit, 15) > _DENSE).repeat(cell)[: len(x)]
    if fs < _MIN_RATE:
        is_impulse &= are_dense
    if are_dense.any():
        limit = _DENSE_OF_NOISE * background + _DENSE_OF_RANGE * span
        is_impulse |= are_dense & (departure > limit)
    return Impulses(np.where(is_impulse, guide, x), are_dense, background, span)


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


def replace_impulses(x: np.ndarray, beats: np.ndarray, impulses: Impulses, fs: float) -> np.ndarray:
    """Clean ``x`` anew where impulses are dense, now that ``beats`` tells them from the ECG."""
    model = beats + _guide(impulses.cleaned - beats, fs)
    taps = hann(max(_FILL_DURATION * fs, 5)).astype(np.float32)
    refilled = _refill(x, model, impulses.background, taps, _MODEL_DELAY * fs)
    return np.where(impulses.are_dense, refilled, impulses.cleaned)
