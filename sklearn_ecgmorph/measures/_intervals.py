"""Intervals between beats, fit for heart-rate variability."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._input.checks import human_rate
from .._input.signals import one_recording
from ..detection._leads import QRS_DURATION
from ._dominant import Aligned, align_beats
from ._ectopy import are_ectopic
from ._outlines import usual_intervals
from ._per_beat import Columns, measure_beats
from ._survey import TRUSTED, Survey

if TYPE_CHECKING:
    import pandas as pd

# An untrusted interval may hide beats if it is this multiple of the usual one among so many, or
# lasts so many seconds.
_DROPPED, _N_USUAL, _LONGEST_UNTRUSTED = 1.6, 31, 2.5


def _between(found: Survey, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the quality of the interval before each beat, and whether it may hide another."""
    best = found.quality.max(axis=0)
    # A gap that is too short to hide a beat does not count.
    is_rated = best > 0
    n_unrated = np.add.reduceat(~is_rated, peaks, dtype=np.int64)[:-1]
    is_broken = n_unrated >= QRS_DURATION * found.rate
    worst = np.minimum.reduceat(np.where(is_rated, best, 1), peaks)[:-1]
    quality = np.where(is_broken, 0, worst)
    seconds = np.diff(peaks) / found.rate
    if len(seconds):
        longest = np.minimum(_DROPPED * usual_intervals(seconds, _N_USUAL), _LONGEST_UNTRUSTED)
        is_broken |= (quality < TRUSTED) & (seconds > longest)
    return np.append(0, quality), np.append(True, is_broken)


def time_beats(found: Survey, peaks: np.ndarray, beats: Aligned) -> Columns:
    """Return for each beat its position between samples, and what is known of it."""
    positions = found.in_samples(beats.centres)
    quality, is_broken = _between(found, peaks)
    is_ectopic = are_ectopic(found, beats)
    is_sound = ~is_ectopic & (found.beat_quality(peaks).max(axis=0) >= TRUSTED)
    is_normal = is_sound & np.append(False, is_sound[:-1]) & (quality >= TRUSTED)
    return {
        "position": positions,
        "length": np.where(is_broken, np.nan, np.diff(positions, prepend=np.nan)),
        "quality": quality,
        "is_normal": is_normal,
        "is_ectopic": is_ectopic,
    }


def rr_intervals(
    x: ArrayLike, fs: float, *, peaks: ArrayLike | None = None, qrs_duration: float = 0.1
) -> pd.DataFrame:
    """Measure the intervals between the beats of one recording, and say which to use.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times)
        Raw ECG, in any unit. NaN marks missing samples. Several leads are fused.
    fs : float
        Sampling rate in Hz; at least 50 for humans.
    peaks : array-like of shape (n_beats,), default=None
        Sample indices of the beats, in rising order. None detects them.
    qrs_duration : float, default=0.1
        Typical duration of the species' QRS complex, in seconds. Keep the default for all humans.

    Returns
    -------
    DataFrame with a row for each beat after the first
        ``time``
            Of the beat, in seconds. It is refined between samples, by aligning the beat with the
            mean of those around it.
        ``interval``
            Since the beat before, in seconds. NaN across a gap, and across a stretch in which beats
            may have been dropped.
        ``quality``
            The least in the interval, from 0 to 1, in the best lead.
        ``is_normal``
            True between two trusted beats of the dominant shape, neither of them premature.

    Warns
    -----
    UserWarning
        If a signal that is not flat gives no beat.

    Examples
    --------
    >>> from sklearn_ecgmorph.datasets import make_ecg
    >>> table = rr_intervals(make_ecg(duration=60, heart_rate=70, random_state=0).data[0], fs=360)
    >>> normal = table["interval"].where(table["is_normal"])
    >>> round(60 / normal.mean())
    70
    """
    import pandas as pd

    rate = human_rate(fs, qrs_duration)
    beats = measure_beats(
        lambda found, _, own: time_beats(found, own, align_beats(found, own)),
        one_recording(x),
        rate,
        peaks,
        ["position"],
    )
    table = {
        "time": beats.get("position", np.zeros(0)) / fs,
        "interval": beats.get("length", np.zeros(0)) / fs,
        "quality": beats.get("quality", np.zeros(0)),
        "is_normal": beats.get("is_normal", np.zeros(0, bool)),
    }
    return pd.DataFrame({name: column[1:] for name, column in table.items()})
