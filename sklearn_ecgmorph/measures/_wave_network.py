"""From the inputs at each step to the points of each beat, by a small convolutional network.

Dilated convolutions (Yu and Koltun 2016) are filters at doubling scales, like the wavelet transform
of Martinez et al. (2004), but fitted to cardiologists' marks.
"""

import numpy as np

from .._numeric.models import load_model
from ._wave_inputs import STEP_RATE

#: Where each point may lie, in seconds from the R peak.
RANGES = {
    "p_onset": (-0.56, -0.03),
    "p_peak": (-0.5, -0.02),
    "p_offset": (-0.45, 0.0),
    "qrs_onset": (-0.22, 0.04),
    "qrs_offset": (-0.04, 0.24),
    "t_peak": (0.07, 0.65),
    "t_offset": (0.1, 0.8),
}
OFFSETS = np.arange(round(-0.56 * STEP_RATE), round(0.8 * STEP_RATE) + 1)
DILATIONS = 1, 1, 2, 4, 8, 16, 32, 1, 2
# In seconds. No point lies closer than this to another beat's peak.
_CLEARANCE = 0.03


def _convolve(x: np.ndarray, layer: np.ndarray, dilation: int) -> np.ndarray:
    before, here, after = np.split(layer[:-1], 3)
    out = x @ here + layer[-1]
    out[dilation:] += x[:-dilation] @ before
    out[:-dilation] += x[dilation:] @ after
    return out


def score_steps(inputs: np.ndarray) -> np.ndarray:
    """Return the log odds of each point at each of one lead's steps."""
    first, *others, last = load_model("waves")["waves"].layers
    x = _convolve(inputs, first, DILATIONS[0])
    for layer, dilation in zip(others, DILATIONS[1:], strict=True):
        x += _convolve(np.maximum(x, 0), layer, dilation)
    return np.maximum(x, 0) @ last[:-1] + last[-1]


def allowed_steps(centres: np.ndarray) -> np.ndarray:
    """Tell which ``OFFSETS`` from each beat's step may hold each point: (n_beats, n_offsets, 7)."""
    earliest, latest = STEP_RATE * np.array(list(RANGES.values())).T
    room = np.diff(centres, prepend=-np.inf, append=np.inf)[:, None] - _CLEARANCE * STEP_RATE
    is_own = (-room[:-1] <= OFFSETS) & (room[1:] >= OFFSETS)
    return is_own[..., None] & (OFFSETS[:, None] >= earliest) & (OFFSETS[:, None] <= latest)


def locate_points(scores: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's median step, and the chance that it is there, each (n_beats, 7).

    A point lies at one of the allowed steps or nowhere, which has log odds of zero.
    """
    around = scores.take(centres[:, None] + OFFSETS, axis=0, mode="clip")
    odds = np.exp(around.clip(-40, 40)) * allowed_steps(centres)
    sums = odds.cumsum(axis=1, dtype=float)
    total = sums[:, -1]
    middle = (sums >= total[:, None] / 2).argmax(axis=1)[:, None]
    upto, own = (np.take_along_axis(part, middle, axis=1)[:, 0] for part in (sums, odds))
    steps = OFFSETS[middle[:, 0]] + 0.5 - (upto - total / 2) / (own + 1e-30)
    return centres[:, None] + steps, total / (1 + total)
