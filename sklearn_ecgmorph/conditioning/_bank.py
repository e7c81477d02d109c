"""Sixteen zero-phase filters that run side by side, one in each lane of a float32 vector."""

from typing import Any

import numpy as np

from .._numeric.compile import helper, kernel
from .._numeric.simd import (
    broadcast,
    load_as_is,
    shift,
    store,
)

N_BANDS, _LAST = 16, 15
_RATIO = 1.6
# In Hz, from 0.1 to 70.
EDGES = 70 * _RATIO ** np.arange(2.0 - N_BANDS, 1)
CENTRES = np.append(EDGES, EDGES[-1] * _RATIO) / np.sqrt(_RATIO)
IS_DRIFT = CENTRES < 0.8
_BUTTERWORTH, _NO_OVERSHOOT = np.sqrt(2), 2.0
# Alternately added and subtracted, this keeps a filter at rest off slow subnormal numbers.
_DITHER = 1e-9


def per_band(table: dict[Any, float]) -> np.ndarray:
    """Join values that are given at some frequencies by straight lines on log axes."""
    at, values = np.log(list(table)), np.log(list(table.values()))
    return np.exp(np.interp(np.log(CENTRES), at, values)).astype(np.float32)


def _design(cutoffs: np.ndarray, damping: float) -> np.ndarray:
    """Return the coefficients of state-variable low-passes, which stay accurate in float32."""
    g = np.tan(np.pi * cutoffs)
    a = 1 / (1 + g * (g + damping))
    return np.concatenate([2 * a - 1, 2 * a * g, 2 * a * g * g]).astype(np.float32)


def splitter(fs: float) -> np.ndarray:
    """Return the coefficients for :func:`split`."""
    return _design(np.minimum(np.append(EDGES[0], EDGES) / fs, 0.48), _BUTTERWORTH)


def smoother(pace: float, limit: float, rate: float) -> np.ndarray:
    """Return low-passes for the bands' powers, at a share of each frequency up to a limit in Hz."""
    return _design(np.minimum(np.minimum(pace * CENTRES, limit) / rate, 0.25), _NO_OVERSHOOT)


@helper
def low_pass(lanes: np.ndarray, coefficients: np.ndarray, run_up: int) -> None:
    """Filter each column in place, forwards and backwards, from ``run_up`` mirrored rows away."""
    keep, couple = load_as_is(coefficients, 0), load_as_is(coefficients, N_BANDS)
    feed, half = load_as_is(coefficients, 2 * N_BANDS), broadcast(np.float32(0.5))
    n_times, zero = len(lanes), broadcast(np.float32(0))
    run_up, dither = min(run_up, n_times - 1), broadcast(np.float32(_DITHER))
    for origin, direction in ((0, 1), (n_times - 1, -1)):
        slope = level = zero
        for i in range(run_up + 1):
            level = level + load_as_is(lanes, N_BANDS * (origin + direction * i))
        level = level * broadcast(np.float32(1 / (run_up + 1)))
        for i in range(-run_up, n_times):
            at, dither = N_BANDS * (origin + direction * abs(i)), zero - dither
            error = load_as_is(lanes, at) - level
            following = feed * error + (couple * slope + level)
            slope = couple * error + (keep * slope + dither)
            if i >= 0:
                store(lanes, at, half * (level + following))
            level = following


@kernel
def split(
    x: np.ndarray, coefficients: np.ndarray, run_up: int, step: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return 16 bands that sum to ``x``, and their power in every ``step`` samples."""
    bands = np.empty((len(x), N_BANDS), np.float32)
    powers = np.empty((-(-len(x) // step), N_BANDS), np.float32)
    for i in range(len(x)):
        store(bands, N_BANDS * i, broadcast(x[i]))
    low_pass(bands, coefficients, run_up)
    zero, share = broadcast(np.float32(0)), broadcast(np.float32(1 / step))
    for index in range(len(powers)):
        energy = zero
        for i in range(index * step, min((index + 1) * step, len(x))):
            # Lane 0 is spare: shifting it out makes room for the unfiltered sample.
            upper = shift(load_as_is(bands, N_BANDS * i), broadcast(x[i]), 1)
            band = upper - shift(zero, upper, _LAST)
            store(bands, N_BANDS * i, band)
            energy += band * band
        store(powers, N_BANDS * index, energy * share)
    return bands, powers
