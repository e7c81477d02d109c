"""Stage 10: deciding, band by band and moment by moment, how much of a signal is ECG.

The signal comes in two parts: a model of its beats, and the remainder. The remainder's steady level
is noise, as far as it exceeds what a heart varies by itself. What stands out from it is kept.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._execution.blocks import block_edges, join_blocks
from .._numeric.compile import helper, kernel
from .._numeric.simd import (
    broadcast,
    lane_sum,
    load_as_is,
    maximum,
    store,
)
from ._bank import N_BANDS, low_pass, per_band, smoother, split, splitter
from ._noise import NoiseModel, measure_noise, noise_model

# In seconds. Pieces this short keep the bands in the cache.
_PIECE, _MARGIN, _FADE, _RUN_UP = 120.0, 8.0, 3.0, 3.0
# In seconds. The bands start and stop this far outside the signal.
_EXTENSION = 3.0
# Gains are set at this rate in Hz or above, and noise levels at every so many of those steps.
_GAIN_RATE, _STEPS_PER_LEVEL = 80.0, 12

# By frequency in Hz: what a beat varies by, as a share of the model's power at that moment.
_BEAT_VARIATION = {1: 0.012, 8: 0.14, 40: 0.043}
# Power beyond this multiple of the steady level is an event, such as a lone P wave.
_EVENT = {1: 16.0, 5: 0.17, 12: 4.0, 40: 4.0}
# The model is halved where its power falls to this multiple of the noise left in it.
_MODEL_FLOOR = {1: 0.12, 8: 4.0, 40: 4.1}
# How fast power may change: a share of each band's frequency, up to a limit in Hz.
_PACE, _LIMIT = 0.56, 15.0


class Parts(NamedTuple):
    """Three parts that sum to some rows, and what is known about the first."""

    model: np.ndarray
    remainder: np.ndarray
    drift: np.ndarray
    own_share: np.ndarray  # of each sample in its model; one row for all
    ecg_power: np.ndarray


class _Settings(NamedTuple):
    step: int
    run_up: int
    splitter: np.ndarray
    smoother: np.ndarray
    tables: np.ndarray
    noise: NoiseModel


@lru_cache(16)
def _settings(fs: float, strength: float, drift_tolerance: float) -> _Settings:
    step = max(int(fs / _GAIN_RATE), 1)
    return _Settings(
        step,
        int(_RUN_UP * fs),
        splitter(fs),
        smoother(_PACE, _LIMIT, fs / step),
        np.array([per_band(table) for table in (_BEAT_VARIATION, _EVENT, _MODEL_FLOOR)]),
        noise_model(fs / step / _STEPS_PER_LEVEL, strength, drift_tolerance),
    )


@helper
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
        change = (following - now) * pace
        for i in range(index * _STEPS_PER_LEVEL, min((index + 1) * _STEPS_PER_LEVEL, len(own))):
            power = maximum(load_as_is(model, N_BANDS * i), zero)
            excess = load_as_is(rest, N_BANDS * i) - event * (now + usual)
            ecg = beat_variation * power + usual + maximum(excess, zero)
            store(rest, N_BANDS * i, ecg / (ecg + maximum(now, zero)))
            doubt = model_floor * now * broadcast(own[i])
            doubt = doubt / (power + usual)
            store(model, N_BANDS * i, one / (doubt * doubt + one))
            now = now + change


@helper
def _add_bands(bands: np.ndarray, gains: np.ndarray, step: int, out: np.ndarray) -> None:
    for index in range(len(gains)):
        gain = load_as_is(gains, N_BANDS * index)
        for i in range(index * step, min((index + 1) * step, len(out))):
            out[np.uint64(i)] += lane_sum(gain * load_as_is(bands, N_BANDS * i))


@kernel
def _shrink_piece(
    rest: np.ndarray, model: np.ndarray, own: np.ndarray, ecg_power: np.ndarray, how: _Settings
) -> np.ndarray:
    rest_bands, rest_power = split(rest, how.splitter, how.run_up, how.step)
    model_bands, model_power = split(model, how.splitter, how.run_up, how.step)
    low_pass(rest_power, how.smoother, how.run_up // how.step)
    low_pass(model_power, how.smoother, how.run_up // how.step)
    shares, size = own[:: how.step], ecg_power[:: how.step]
    noise, variation = measure_noise(
        rest_power, model_power, shares, size, _STEPS_PER_LEVEL, how.noise
    )
    _to_gains(rest_power, model_power, shares, noise, variation, how.tables)
    out = np.zeros(len(rest), np.float32)
    _add_bands(rest_bands, rest_power, how.step, out)
    _add_bands(model_bands, model_power, how.step, out)
    return out


def _extended(rows: np.ndarray, extra: int) -> np.ndarray:
    """Mirror the rows at both ends, as often as it takes."""
    if extra < rows.shape[1]:
        return np.concatenate([rows[:, extra:0:-1], rows, rows[:, -2 : -extra - 2 : -1]], axis=1)
    return np.pad(rows, ((0, 0), (extra, extra)), "reflect")


def shrink(parts: Parts, rate: float, strength: float, drift_tolerance: float) -> np.ndarray:
    """Return the sum of the parts without its noise."""
    settings, extra = _settings(rate, strength, drift_tolerance), round(_EXTENSION * rate)
    model, rest, own, ecg_power = (
        _extended(part, extra)
        for part in (parts.model, parts.remainder, parts.own_share, parts.ecg_power)
    )
    # At the ends the drift goes on as it came, since a mirror would put a kink in it.
    drift = _extended(parts.drift, extra)
    drift[:, :extra] = 2 * parts.drift[:, :1] - drift[:, :extra]
    drift[:, -extra:] = 2 * parts.drift[:, -1:] - drift[:, -extra:]
    rest += drift

    def shrink_span(seen: slice) -> np.ndarray:
        rows = zip(rest[:, seen], model[:, seen], ecg_power[:, seen], strict=True)
        return np.array(
            [_shrink_piece(a, b, own[0, seen], power, settings) for a, b, power in rows]
        )

    out, edges = np.empty_like(model), block_edges(0, model.shape[1], int(_PIECE * rate))
    join_blocks(shrink_span, edges, int(_MARGIN * rate), int(_FADE * rate), out[:, :0], out)
    return out[:, extra:-extra]
