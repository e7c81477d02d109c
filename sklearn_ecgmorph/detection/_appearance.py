"""Stage 4: what a candidate looks like, to judge it before anything is known of the lead's beats.

No feature depends on the lead's unit, sign or offset.
"""

import numpy as np

from .._numeric.compile import helper, kernel
from ._envelopes import N_BANDS, NARROW, NOISE_HOP, SIGNAL_HOP, WIDE, Envelopes
from ._leads import CELL, PAD, Events, Leads

# The columns. First come four for each band: its height over the noise, the tallest peak nearby,
# the signal level and the lead's typical one.
_PER_BAND = 4
# Then the other bands' heights over the narrow one's, and the nearness of a gap on either side.
_COLOUR = N_BANDS * _PER_BAND
_NEAR_GAP = _COLOUR + N_BANDS - 1
N_SUMMARY = _NEAR_GAP + 2
# Then rows of so many values: both QRS envelopes around it, its shape, and its coarse surroundings.
_SPAN = 16
_NARROW_PROFILE, _WIDE_PROFILE, _SHAPE, _SURROUNDINGS, N_APPEARANCE = N_SUMMARY + _SPAN * np.arange(
    5
)
# Working samples in each value of the surroundings.
_COARSE = 4
# No feature exceeds this, so that one odd value cannot outweigh the others.
_LIMIT = np.float32(4)


@helper
def limited(value: float) -> np.float32:
    """Return a feature within its limits."""
    return min(max(np.float32(value), -_LIMIT), _LIMIT)


@kernel
def _describe(
    candidates: Events,
    envelopes: Envelopes,
    working: np.ndarray,
    shapes: np.ndarray,
    is_present: np.ndarray,
    out: np.ndarray,
    own_heights: np.ndarray,
) -> None:
    levels, last_cell = envelopes.levels, is_present.shape[1] - 1
    for row in range(len(working)):
        for index in range(candidates.starts[row], candidates.starts[row + 1]):
            time = candidates.times[index]
            cell = (time - PAD) // CELL
            for band in range(N_BANDS):
                envelope, column = N_BANDS * row + band, band * _PER_BAND
                height = own_heights[index, band] = envelopes.heights[envelope, cell]
                out[index, column] = height - levels.noise[envelope, cell // NOISE_HOP]
                out[index, column + 1] = height - levels.tallest[envelope, cell // SIGNAL_HOP]
                out[index, column + 2] = height - levels.signal[envelope, cell // SIGNAL_HOP]
                out[index, column + 3] = height - levels.typical[envelope]
            for band in range(1, N_BANDS):
                out[index, _COLOUR + band - 1] = (
                    own_heights[index, band] - own_heights[index, NARROW]
                )

            for side in range(2):
                n_absent = 0
                for k in range(1, 5):
                    other = cell + (2 * side - 1) * k
                    n_absent += other < 0 or other > last_cell or not is_present[row, other]
                out[index, _NEAR_GAP + side] = n_absent / 2

            for band, first in ((NARROW, _NARROW_PROFILE), (WIDE, _WIDE_PROFILE)):
                for k in range(_SPAN):
                    other = min(max(cell - _SPAN // 2 + k + (k >= _SPAN // 2), 0), last_cell)
                    height = envelopes.heights[N_BANDS * row + band, np.uint64(other)]
                    out[index, first + k] = height - own_heights[index, band]

            extreme = np.float32(1e-20)
            for k in range(_SPAN):
                value = shapes[row, np.uint64(time - _SPAN // 2 + k)]
                extreme = value if abs(value) > abs(extreme) else extreme
            gain = np.float32(2) / extreme
            level = np.float32(0)
            for k in range(_SPAN):
                out[index, _SHAPE + k] = gain * shapes[row, np.uint64(time - _SPAN // 2 + k)]
                total = np.float32(0)
                for j in range(_COARSE):
                    total += working[row, np.uint64(time + (k - _SPAN // 2) * _COARSE + j)]
                out[index, _SURROUNDINGS + k] = total
                level += total / np.float32(_SPAN)
            for k in range(_SURROUNDINGS, _SURROUNDINGS + _SPAN):
                out[index, k] = gain / np.float32(2 * _COARSE) * (out[index, k] - level)
            for k in range(N_APPEARANCE):
                out[index, k] = limited(out[index, k])


def describe_appearance(
    candidates: Events, leads: Leads, envelopes: Envelopes, shapes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a row of features for each candidate, and its height in each band."""
    features = np.empty((len(candidates.times), N_APPEARANCE), np.float32)
    heights = np.empty((len(candidates.times), N_BANDS), np.float32)
    _describe(candidates, envelopes, leads.working, shapes, leads.is_present, features, heights)
    return features, heights
