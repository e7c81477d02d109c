"""Deciding, band by band and moment by moment, how much of a signal is ECG.

The signal comes in two parts: a model of its beats, and the remainder. The remainder's steady level
is noise, as far as it exceeds what a heart varies by itself. What stands out from it is kept.
"""

from typing import Any

import numpy as np

from ..morphology._compile import kernel
from ..morphology._simd import (
    add,
    broadcast,
    divide,
    lane_sum,
    load_as_is,
    maximum,
    multiply,
    multiply_add,
    store,
    subtract,
)
from ._bank import N_BANDS, smooth, split
from ._scratch import Scratch

_RATIO = 1.6
_EDGES = 70 * _RATIO ** np.arange(2.0 - N_BANDS, 1)
_CENTRES = np.append(_EDGES, _EDGES[-1] * _RATIO) / np.sqrt(_RATIO)
_IS_DRIFT, _IS_HISS = _CENTRES < 0.8, _CENTRES > 25
_RUN_UP = 3.0
# Gains are set at this rate in Hz or above, and noise levels at every so many of those steps.
_GAIN_RATE, _STEPS_PER_LEVEL = 80.0, 12

# Each table maps frequencies in Hz to values, which are joined by straight lines on log axes.
# Variation that is never taken for noise, as a share of the ECG's power; drift scales the first.
_DRIFT_SPECTRUM = {0.08: 0.43, 0.25: 0.11, 0.6: 0.071}
_VARIATION = {1.2: 0.00078, 4: 0.0041, 15: 0.0005, 60: 0.00098}
# Further variation, as a share of the model's power at that moment.
_BEAT_VARIATION = {1: 0.012, 8: 0.14, 40: 0.043}
# Makes up for a robust level being lower than the mean.
_NOISE_GAIN = {0.2: 2.0, 1.5: 1.0, 8: 0.55, 40: 3.0}
# Power beyond this multiple of the steady level is an event, such as a lone P wave.
_EVENT = {1: 16.0, 5: 0.17, 12: 4.0, 40: 4.0}
# The model is halved where its power falls to this multiple of the noise left in it.
_MODEL_FLOOR = {1: 0.12, 8: 4.0, 40: 4.1}
# Fibrillatory waves are steady too. Motion also shows below their bands and muscle above, so noise
# in between is believed only up to these multiples of the noise in those two bands.
_MOTION_BAND, _MUSCLE_BAND = 5, 13
_OF_MOTION, _OF_MUSCLE = {1.5: 2.0, 5: 0.59, 15: 1.0}, {1.5: 5.0, 5: 0.62, 15: 0.62}
# How fast power and noise may change: a share of each band's frequency, up to a limit in Hz.
_POWER_PACE, _POWER_LIMIT = 0.56, 15.0
_NOISE_PACE, _NOISE_LIMIT = 0.24, 0.96


def _per_band(table: dict[Any, float]) -> np.ndarray:
    at, values = np.log(list(table)), np.log(list(table.values()))
    return np.exp(np.interp(np.log(_CENTRES), at, values)).astype(np.float32)


def _steady_level(rest: np.ndarray, model: np.ndarray, own: np.ndarray, rate: float) -> np.ndarray:
    """Return a running mean of order 1/4 of the power that is not ECG, at ``rate`` cells a second.

    Where a beat is its own model the remainder is empty, and only the hiss can still be measured.
    """
    heard = np.where(_IS_DRIFT, 1, 1.001 - own)
    weights, fallback = heard * heard, 0.02 * own
    level = weights * np.sqrt(np.sqrt(np.abs(rest) / heard))
    level += fallback * _IS_HISS * np.sqrt(np.sqrt(np.abs(model)))
    cutoffs, run_up = np.minimum(_NOISE_PACE * _CENTRES, _NOISE_LIMIT) / rate, int(15 * rate)
    level = smooth(level, cutoffs, run_up) / smooth(weights + fallback, cutoffs, run_up)
    return np.square(np.square(level)) * _per_band(_NOISE_GAIN)


def _noise(level: np.ndarray, variation: np.ndarray) -> np.ndarray:
    noise = level * level / (level + variation)
    believed = noise[:, [_MOTION_BAND]] * _per_band(_OF_MOTION)
    believed += noise[:, [_MUSCLE_BAND]] * _per_band(_OF_MUSCLE)
    between = slice(_MOTION_BAND + 1, _MUSCLE_BAND)
    noise[:, between] = np.minimum(noise, believed)[:, between]
    return noise


@kernel
def _to_gains(
    rest: np.ndarray,
    model: np.ndarray,
    own: np.ndarray,
    noise: np.ndarray,
    variation: np.ndarray,
    tables: np.ndarray,
) -> None:
    """Replace the powers of the remainder and of the model by their Wiener gains."""
    zero, one = broadcast(np.float32(0)), broadcast(np.float32(1))
    beat_variation, event = load_as_is(tables, 0), load_as_is(tables, N_BANDS)
    model_floor, pace = load_as_is(tables, 2 * N_BANDS), broadcast(np.float32(1 / _STEPS_PER_LEVEL))
    for index in range(len(noise)):
        now, usual = load_as_is(noise, N_BANDS * index), load_as_is(variation, N_BANDS * index)
        following = load_as_is(noise, N_BANDS * min(index + 1, len(noise) - 1))
        change = multiply(subtract(following, now), pace)
        for i in range(index * _STEPS_PER_LEVEL, min((index + 1) * _STEPS_PER_LEVEL, len(own))):
            power = maximum(load_as_is(model, N_BANDS * i), zero)
            excess = subtract(load_as_is(rest, N_BANDS * i), multiply(event, add(now, usual)))
            ecg = add(multiply_add(beat_variation, power, usual), maximum(excess, zero))
            store(rest, N_BANDS * i, divide(ecg, add(ecg, maximum(now, zero))))
            doubt = multiply(multiply(model_floor, now), broadcast(own[i]))
            doubt = divide(doubt, add(power, usual))
            store(model, N_BANDS * i, divide(one, multiply_add(doubt, doubt, one)))
            now = add(now, change)


@kernel
def _add_bands(bands: np.ndarray, gains: np.ndarray, step: int, out: np.ndarray) -> None:
    for index in range(len(gains)):
        gain = load_as_is(gains, N_BANDS * index)
        for i in range(index * step, min((index + 1) * step, len(out))):
            out[np.uint64(i)] += lane_sum(multiply(gain, load_as_is(bands, N_BANDS * i)))


def shrink(
    rest: np.ndarray,
    model: np.ndarray,
    own: np.ndarray,
    ecg_power: np.ndarray,
    fs: float,
    strength: float,
    drift_tolerance: float,
    scratch: Scratch,
) -> np.ndarray:
    """Return ``model + rest`` without its noise. ``own`` is each sample's share in its model."""
    step = max(int(fs / _GAIN_RATE), 1)
    rate, own = fs / step, own[::step].copy()
    parts = split([rest, model], _EDGES / fs, int(_RUN_UP * fs), step, scratch)
    pace = np.minimum(_POWER_PACE * _CENTRES, _POWER_LIMIT) / rate
    powers = [smooth(power, pace, int(_RUN_UP * rate)) for _, power in parts]
    rest_power, model_power = (power[::_STEPS_PER_LEVEL] for power in powers)
    level = _steady_level(
        rest_power, model_power, own[::_STEPS_PER_LEVEL, None], rate / _STEPS_PER_LEVEL
    )
    drift = drift_tolerance**2 * _per_band(_DRIFT_SPECTRUM) + 1e-9
    variation = ecg_power[:: step * _STEPS_PER_LEVEL, None]
    variation = variation * np.where(_IS_DRIFT, drift, _per_band(_VARIATION))
    noise = _noise(level, variation) * np.where(_IS_DRIFT, 1, strength).astype(np.float32)
    tables = np.array([_per_band(table) for table in (_BEAT_VARIATION, _EVENT, _MODEL_FLOOR)])
    _to_gains(*powers, own, noise, variation, tables)
    out = np.zeros_like(rest)
    for bands, gains in parts:
        _add_bands(bands, gains, step, out)
    return out
