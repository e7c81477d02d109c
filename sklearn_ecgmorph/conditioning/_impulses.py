"""Replacing samples that stick out of their surroundings, and no others."""

from typing import NamedTuple

import numpy as np

from .._fir import correlate_centred, hann
from .._running import running_mean, running_quantile
from ..morphology._compile import kernel
from ..morphology._formula import Formula, dilate, erode, open_close_mean
from ..morphology._samples import filtered
from ._cells import cell_means, to_samples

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


def _guide(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the morphological filter's output, and its local range."""
    length = int(np.clip(int(_ELEMENT_DURATION * fs) | 1, *_ELEMENT_LENGTHS))
    guide = filtered(open_close_mean(length), x[None])
    return guide[0], filtered(Formula((1, dilate(length + 2)), (-1, erode(length + 2))), guide)[0]


def find_impulses(x: np.ndarray, fs: float) -> Impulses:
    """Replace impulses by the morphological filter's output."""
    cell, (guide, span) = round(_CELL_DURATION * fs), _guide(x, fs)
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


@kernel
def _trust(error: np.ndarray, fill: np.ndarray, limit: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(error)):
        ratio = min((error[i] - fill[i]) * (error[i] - fill[i]) / limit[i], np.float32(100))
        out[i] = np.float32(1) / (np.float32(1) + ratio * ratio * ratio)


def replace_impulses(
    x: np.ndarray, cleaned: np.ndarray, beats: np.ndarray, impulses: Impulses, fs: float
) -> np.ndarray:
    """Clean ``x`` anew where impulses are dense, now that ``beats`` tells them from the ECG."""
    model = beats + _guide(cleaned - beats, fs)[0]
    taps = hann(max(_FILL_DURATION * fs, 5))
    limit = correlate_centred(np.square(_MODEL_DELAY * fs / 2 * np.gradient(model)), taps)
    limit += np.square(_MODEL_OF_NOISE * impulses.background) + 1e-12
    # A sample is judged by its neighbours alone.
    taps[len(taps) // 2] = 0
    error, fill, trust = x - model, np.zeros_like(x), np.empty_like(x)
    for _ in range(_FILL_PASSES):
        _trust(error, fill, limit, trust)
        fill = correlate_centred(trust * error, taps)
        fill /= correlate_centred(trust, taps) + _FILL_PRIOR
    _trust(error, fill, limit, trust)
    return np.where(impulses.are_dense, model + fill + trust * (error - fill), cleaned)
