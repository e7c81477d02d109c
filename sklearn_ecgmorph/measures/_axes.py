"""The direction of the QRS complex and of the T wave in the frontal plane.

Each limb lead sees one projection of the heart's vector, so any two give that vector, and more give
it by least squares. A complex counts by its net height, upward less downward, as it does when read
from paper. That agrees with a hospital's machine more often than its area does.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numeric.outlines import nan_median
from ._typical import TypicalBeat
from ._wave_measures import Heights

# What each limb lead sees of a vector that points to the left, and of one that points to the feet.
_I, _II = np.array([1, 0]), np.array([1, np.sqrt(3)]) / 2
_STANDARD = {
    "i": _I,
    "ii": _II,
    "iii": _II - _I,
    "avr": -(_I + _II) / 2,
    "avl": _I - _II / 2,
    "avf": _II - _I / 2,
}
_LIMB_LEADS = _STANDARD | {"-avr": (_I + _II) / 2, "d1": _I, "d2": _II, "d3": _II - _I}
# As in "Lead II", "ECG_aVF", "MLII" or "DIII". A mere number may be that of a channel.
_NAME = re.compile(r"(?:(?:mdc|e[ck]g|lead|ml|d(?=i))[ _.:-]*)*(-?avr|av[lf]|i{1,3}|d[123])")
# So many unnamed limb leads bear their order out, if one vector explains all but this share.
_LEAST_LEADS, _MISFIT = 4, 0.12


class Axes(NamedTuple):
    """In degrees from -180 to 180: 0 is to the patient's left, and 90 is to the feet."""

    qrs_axis_deg: float = np.nan
    t_axis_deg: float = np.nan


def _named_directions(names: Sequence[str]) -> np.ndarray:
    matches = (_NAME.fullmatch(name.strip().lower()) for name in names)
    return np.array([_LIMB_LEADS[match[1]] if match else [np.nan] * 2 for match in matches])


def _standard_directions(beat: np.ndarray, is_connected: np.ndarray) -> np.ndarray:
    """Return those of twelve leads in the standard order, if the beat bears it out."""
    directions = np.full((len(beat), 2), np.nan)
    limbs = np.flatnonzero(is_connected[: len(_STANDARD)])
    if len(beat) == 12 and len(limbs) >= _LEAST_LEADS:
        assumed, seen = np.array(list(_STANDARD.values()))[limbs], beat[limbs]
        seen = seen[:, np.isfinite(seen).all(axis=0)]
        misfit = seen - assumed @ np.linalg.pinv(assumed) @ seen
        if np.linalg.norm(misfit) < _MISFIT * np.linalg.norm(seen):
            directions[limbs] = assumed
    return directions


def _angle(directions: np.ndarray, heights: np.ndarray) -> float:
    is_known = np.isfinite(directions[:, 0] + heights)
    (left, down), _, rank, _ = np.linalg.lstsq(directions[is_known], heights[is_known], rcond=1e-6)
    return float(np.degrees(np.arctan2(down, left))) if rank == 2 else np.nan


def measure_axes(typical: TypicalBeat, heights: Heights, names: Sequence[str] | None) -> Axes:
    """Return the axes of the typical beat. They are NaN without two different limb leads."""
    net = heights.r_mv + np.minimum(heights.q_mv, heights.s_mv)
    if names is None:
        directions = _standard_directions(typical.samples, np.isfinite(net))
    else:
        directions = _named_directions(names)
    return Axes(_angle(directions, net), _angle(directions, heights.t_mv))


def join_axes(epochs: Sequence[Axes]) -> Axes:
    """Return the median of each axis, taken around its mean direction: 179 lies next to -179."""
    angles = np.transpose(epochs)
    mean = np.angle(np.nansum(np.exp(1j * np.radians(angles)), axis=1), deg=True)
    median = mean + nan_median((angles - mean[:, None] + 180) % 360 - 180)
    return Axes._make((median + 180) % 360 - 180)
