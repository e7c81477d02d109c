"""The P, QRS and T waves of each beat."""

from typing import NamedTuple

import numpy as np

from ..conditioning import ECGConditioner
from ._detection import TRUSTED, Detection
from ._wave_inputs import STEP_RATE, describe_steps
from ._wave_network import RANGES, locate_points, score_steps


class Waves(NamedTuple):
    """The columns of ``delineate``: samples, NaN where a point is absent."""

    p_onset: np.ndarray
    p_peak: np.ndarray
    p_offset: np.ndarray
    qrs_onset: np.ndarray
    r_peak: np.ndarray
    qrs_offset: np.ndarray
    t_peak: np.ndarray
    t_offset: np.ndarray


POINTS = list(Waves._fields)
# The columns of the network's points that make up each wave, and the one that tells if it is there.
_P, _T, _P_PEAK, _T_PEAK = slice(0, 3), slice(5, 7), 1, 5
# A wave is there if this share of the leads shows it.
_LEAST_SHARE = 1 / 3
# From so many leads on, the most extreme one is passed over.
_ENOUGH_LEADS = 4


def locate_in_leads(conditioned: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    """Return the network's points in samples, NaN where absent: (n_leads, n_beats, 7)."""
    centres, found = np.round(peaks * (STEP_RATE / rate)).astype(np.int64), []
    for inputs in describe_steps(np.nan_to_num(conditioned), peaks, rate):
        steps, chances = locate_points(score_steps(inputs), centres)
        steps[chances[:, _P_PEAK] < 0.5, _P] = np.nan
        steps[chances[:, _T_PEAK] < 0.5, _T] = np.nan
        found.append(steps * (rate / STEP_RATE))
    return np.array(found)


def _are_readable(points: np.ndarray, quality: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Tell which points lie inside the signal, and are trusted along with their beat."""
    at = np.round(np.nan_to_num(points, nan=-1)).astype(np.int64)
    leads = np.arange(len(points))[:, None, None]
    is_trusted = quality[leads, at.clip(0, quality.shape[1] - 1)] >= TRUSTED
    return (
        (at > 0) & (at < quality.shape[1] - 1) & is_trusted & (quality[:, peaks, None] >= TRUSTED)
    )


def join_points(points: np.ndarray, n_usable: np.ndarray) -> np.ndarray:
    """Return the earliest onsets, the latest offsets and the median peaks of all leads."""
    ordered, counts = np.sort(points, axis=0), np.isfinite(points).sum(axis=0)
    spare = counts >= _ENOUGH_LEADS
    is_onset, is_offset = (np.char.endswith(list(RANGES), end) for end in ("onset", "offset"))
    ranks = np.select([is_onset, is_offset], [spare, counts - 1 - spare], counts // 2)
    joined = np.take_along_axis(ordered, ranks[None].clip(0), axis=0)[0]
    return np.where(counts >= _LEAST_SHARE * n_usable[:, None], joined, np.nan)


def put_in_order(points: np.ndarray, peaks: np.ndarray) -> Waves:
    """Return whole samples under their names, each further from its R peak than the one before."""
    table = dict(zip(RANGES, np.round(points).T, strict=True)) | {"r_peak": peaks.astype(float)}
    middle = POINTS.index("r_peak")
    for names, outwards in ((POINTS[middle::-1], -1), (POINTS[middle:], 1)):
        limit = outwards * table["r_peak"]
        for name in names[1:]:
            table[name] = outwards * np.maximum(outwards * table[name], limit + 1)
            limit = np.fmax(limit, outwards * table[name])
    return Waves(**table)


def find_waves(samples: np.ndarray, found: Detection, peaks: np.ndarray) -> Waves:
    """Return the points of each beat, in all leads together."""
    if not len(peaks):
        return Waves._make(np.zeros((len(POINTS), 0)))
    (conditioned,) = ECGConditioner(found.human_fs).predict([samples])
    points = locate_in_leads(conditioned, peaks, found.human_fs)
    points[~_are_readable(points, found.quality, peaks)] = np.nan
    n_usable = (found.quality[:, peaks] >= TRUSTED).sum(axis=0)
    return put_in_order(join_points(points, n_usable), peaks)
