"""The steady level of noise in each band, as far as it exceeds what a heart varies by itself."""

from typing import NamedTuple

import numpy as np

from .._numeric.compile import helper
from ._bank import CENTRES, IS_DRIFT, N_BANDS, low_pass, per_band, smoother

# Variation that is never taken for noise, as a share of the ECG's power, by frequency in Hz.
# The square of drift_tolerance scales the first table.
_DRIFT_SPECTRUM = {0.08: 0.43, 0.25: 0.11, 0.6: 0.24}
_VARIATION = {1.2: 0.00078, 4: 0.0041, 15: 0.0005, 60: 0.00098}
# Makes up for a robust level being lower than the mean, and errs towards keeping P and f waves.
_NOISE_GAIN = {0.2: 2.0, 1.5: 1.0, 8: 0.55, 40: 3.0}
# Fibrillatory waves are steady too. Motion also shows below their bands and muscle above, so noise
# in between is believed only up to these multiples of the noise in those two bands.
_MOTION_BAND, _MUSCLE_BAND = 5, 13
_OF_MOTION, _OF_MUSCLE = {1.5: 2.0, 5: 0.59, 15: 1.0}, {1.5: 5.0, 5: 0.62, 15: 0.62}
# How fast the level may change: a share of each band's frequency, up to a limit in Hz.
_PACE, _LIMIT = 0.24, 0.96
_RUN_UP = 15.0
# Above this frequency the model's own steady level is noise too. It counts this much.
_HISS, _HISS_WEIGHT = 25.0, 0.02


class NoiseModel(NamedTuple):
    """Filter coefficients, and values for each band."""

    smoother: np.ndarray
    run_up: int
    variation: np.ndarray
    gain: np.ndarray
    of_motion: np.ndarray
    of_muscle: np.ndarray
    strength: np.ndarray


def noise_model(rate: float, strength: float, drift_tolerance: float) -> NoiseModel:
    """Return the model for levels that are measured ``rate`` times a second."""
    drift = drift_tolerance**2 * per_band(_DRIFT_SPECTRUM) + 1e-9
    return NoiseModel(
        smoother(_PACE, _LIMIT, rate),
        int(_RUN_UP * rate),
        np.where(IS_DRIFT, drift, per_band(_VARIATION)),
        per_band(_NOISE_GAIN),
        per_band(_OF_MOTION),
        per_band(_OF_MUSCLE),
        np.where(IS_DRIFT, 1, strength).astype(np.float32),
    )


@helper
def measure_noise(
    rest: np.ndarray,
    model: np.ndarray,
    own: np.ndarray,
    ecg_power: np.ndarray,
    hop: int,
    how: NoiseModel,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the noise and the heart's own variation at every ``hop``-th row of the powers.

    The level is a running mean of order 1/4 of the remainder's power. Where a beat is its own model
    the remainder is empty, and only the hiss can still be measured.
    """
    shape, one = (-(-len(rest) // hop), N_BANDS), np.float32(1)
    noise, weights = np.empty(shape, np.float32), np.empty(shape, np.float32)
    for row in range(len(noise)):
        i = row * hop
        fallback, unexplained = np.float32(_HISS_WEIGHT) * own[i], np.float32(1.001) - own[i]
        for k in range(N_BANDS):
            heard = one if IS_DRIFT[k] else unexplained
            hiss = fallback * np.sqrt(np.sqrt(abs(model[i, k]))) * np.float32(CENTRES[k] > _HISS)
            noise[row, k] = heard * heard * np.sqrt(np.sqrt(abs(rest[i, k]) / heard)) + hiss
            weights[row, k] = heard * heard + fallback
    low_pass(noise, how.smoother, how.run_up)
    low_pass(weights, how.smoother, how.run_up)

    variation = weights
    for row in range(len(noise)):
        for k in range(N_BANDS):
            root = noise[row, k] / weights[row, k]
            level = (root * root) * (root * root) * how.gain[k]
            variation[row, k] = ecg_power[row * hop] * how.variation[k]
            noise[row, k] = level / (one + variation[row, k] / level)
        motion, muscle = noise[row, _MOTION_BAND], noise[row, _MUSCLE_BAND]
        for k in range(_MOTION_BAND + 1, _MUSCLE_BAND):
            noise[row, k] = min(
                noise[row, k], motion * how.of_motion[k] + muscle * how.of_muscle[k]
            )
        for k in range(N_BANDS):
            noise[row, k] *= how.strength[k]
    return noise, variation
