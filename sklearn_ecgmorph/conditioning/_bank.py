"""Sixteen zero-phase filters that run side by side, one in each lane of a float32 vector."""

import numpy as np

from ..morphology._compile import kernel
from ..morphology._simd import (
    add,
    broadcast,
    load_as_is,
    multiply,
    multiply_add,
    shift,
    store,
    subtract,
)
from ._scratch import Scratch

N_BANDS, _LAST = 16, 15
_BUTTERWORTH, _NO_OVERSHOOT = np.sqrt(2), 2.0
# Alternately added and subtracted, this keeps a filter at rest off slow subnormal numbers.
_DITHER = 1e-9


def _design(cutoffs: np.ndarray, damping: float) -> np.ndarray:
    """Return the coefficients of state-variable low-passes, which stay accurate in float32."""
    g = np.tan(np.pi * cutoffs)
    a = 1 / (1 + g * (g + damping))
    return np.concatenate([2 * a - 1, 2 * a * g, 2 * a * g * g]).astype(np.float32)


@kernel
def _low_pass(lanes: np.ndarray, coefficients: np.ndarray, run_up: int) -> None:
    """Filter forwards and then backwards, each time from ``run_up`` mirrored samples away."""
    keep, couple = load_as_is(coefficients, 0), load_as_is(coefficients, N_BANDS)
    feed, half = load_as_is(coefficients, 2 * N_BANDS), broadcast(np.float32(0.5))
    n_times, zero = len(lanes), broadcast(np.float32(0))
    run_up, dither = min(run_up, n_times - 1), broadcast(np.float32(_DITHER))
    for origin, direction in ((0, 1), (n_times - 1, -1)):
        slope = level = zero
        for i in range(run_up + 1):
            level = add(level, load_as_is(lanes, N_BANDS * (origin + direction * i)))
        level = multiply(level, broadcast(np.float32(1 / (run_up + 1))))
        for i in range(-run_up, n_times):
            at, dither = N_BANDS * (origin + direction * abs(i)), subtract(zero, dither)
            error = subtract(load_as_is(lanes, at), level)
            following = multiply_add(feed, error, multiply_add(couple, slope, level))
            slope = multiply_add(couple, error, multiply_add(keep, slope, dither))
            if i >= 0:
                store(lanes, at, multiply(half, add(level, following)))
            level = following


@kernel
def _split(
    x: np.ndarray,
    coefficients: np.ndarray,
    run_up: int,
    step: int,
    bands: np.ndarray,
    powers: np.ndarray,
) -> None:
    for i in range(len(x)):
        store(bands, N_BANDS * i, broadcast(x[i]))
    _low_pass(bands, coefficients, run_up)
    zero, share = broadcast(np.float32(0)), broadcast(np.float32(1 / step))
    for index in range(len(powers)):
        energy = zero
        for i in range(index * step, min((index + 1) * step, len(x))):
            # Lane 0 is spare: shifting it out makes room for the unfiltered sample.
            upper = shift(load_as_is(bands, N_BANDS * i), broadcast(x[i]), 1)
            band = subtract(upper, shift(zero, upper, _LAST))
            store(bands, N_BANDS * i, band)
            energy = multiply_add(band, band, energy)
        store(powers, N_BANDS * index, multiply(energy, share))


def smooth(lanes: np.ndarray, cutoffs: np.ndarray, run_up: int) -> np.ndarray:
    """Smooth powers of shape (n_times, 16) in place. Cutoffs are in cycles per sample."""
    _low_pass(lanes, _design(np.minimum(cutoffs, 0.25), _NO_OVERSHOOT), run_up)
    return lanes


def split(
    signals: list[np.ndarray], edges: np.ndarray, run_up: int, step: int, scratch: Scratch
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return for each signal 16 bands that sum to it, and their power in every ``step`` samples.

    The 15 ``edges`` are in cycles per sample.
    """
    n_times = len(signals[0])
    memory = scratch.take(len(signals), n_times - (-n_times // step), N_BANDS)
    coefficients = _design(np.minimum(np.append(edges[0], edges), 0.48), _BUTTERWORTH)
    for x, own in zip(signals, memory, strict=True):
        _split(x, coefficients, run_up, step, own[:n_times], own[n_times:])
    return [(own[:n_times], own[n_times:]) for own in memory]
