"""The P, QRS and T waves of each beat."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._input.checks import human_rate
from .._input.signals import one_recording
from ..conditioning import ECGConditioner
from ._per_beat import Columns, measure_beats
from ._survey import TRUSTED, Survey
from ._wave_inputs import STEP_RATE, describe_steps
from ._wave_network import RANGES, locate_points, score_steps

if TYPE_CHECKING:
    import pandas as pd

POINTS = [
    "p_onset",
    "p_peak",
    "p_offset",
    "qrs_onset",
    "r_peak",
    "qrs_offset",
    "t_peak",
    "t_offset",
]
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


def put_in_order(points: np.ndarray, peaks: np.ndarray) -> Columns:
    """Return whole samples under their names, each further from its R peak than the one before."""
    table = dict(zip(RANGES, np.round(points).T, strict=True)) | {"r_peak": peaks.astype(float)}
    middle = POINTS.index("r_peak")
    for names, outwards in ((POINTS[middle::-1], -1), (POINTS[middle:], 1)):
        limit = outwards * table["r_peak"]
        for name in names[1:]:
            table[name] = outwards * np.maximum(outwards * table[name], limit + 1)
            limit = np.fmax(limit, outwards * table[name])
    return {name: table[name] for name in POINTS}


def delineate_epoch(
    conditioner: ECGConditioner, found: Survey, samples: np.ndarray, peaks: np.ndarray
) -> Columns:
    """Return the columns of ``POINTS`` for the ``peaks`` of some surveyed samples."""
    (conditioned,) = conditioner.predict([samples])
    points = locate_in_leads(conditioned, peaks, found.rate)
    points[~_are_readable(points, found.quality, peaks)] = np.nan
    n_usable = (found.beat_quality(peaks) >= TRUSTED).sum(axis=0)
    return put_in_order(join_points(points, n_usable), peaks)


def delineate(
    x: ArrayLike, fs: float, *, peaks: ArrayLike | None = None, qrs_duration: float = 0.1
) -> pd.DataFrame:
    """Find where the P wave, the QRS complex and the T wave of each beat begin, peak and end.

    The signal is conditioned, and each beat is set beside the mean of similar ones. A small
    convolutional network, fitted to cardiologists' marks, finds the points on both together. Unit,
    offset and sign do not matter.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times)
        Raw ECG, in any unit. NaN marks missing samples. Several leads give one set of points, from
        the earliest onset to the latest offset; of four or more, the most extreme is passed over.
    fs : float
        Sampling rate in Hz; at least 50 for humans, and better 100 or more.
    peaks : array-like of shape (n_beats,), default=None
        Sample indices of the beats, in rising order. None detects them.
    qrs_duration : float, default=0.1
        Typical duration of the species' QRS complex, in seconds. Keep the default for all humans.
        The network has seen human waves only.

    Returns
    -------
    DataFrame with a row for each beat
        The columns ``p_onset``, ``p_peak``, ``p_offset``, ``qrs_onset``, ``r_peak``,
        ``qrs_offset``, ``t_peak`` and ``t_offset`` hold sample indices as floats, in that order
        within a row. A point is NaN if its wave is absent, or if it lies in a gap, beyond an end or
        where quality is below 0.5. ``r_peak`` is always given.

    Warns
    -----
    UserWarning
        If a signal that is not flat gives no beat.

    Examples
    --------
    >>> from sklearn_ecgmorph.datasets import make_ecg
    >>> waves = delineate(make_ecg(random_state=0).data[0], fs=360)
    >>> pr = (waves["qrs_onset"] - waves["p_onset"]) / 360
    >>> bool(0.12 < pr.median() < 0.2)
    True
    """
    import pandas as pd

    measure = partial(delineate_epoch, ECGConditioner(fs, qrs_duration=qrs_duration))
    columns = measure_beats(measure, one_recording(x), human_rate(fs, qrs_duration), peaks, POINTS)
    return pd.DataFrame(columns, columns=POINTS, dtype=float)
