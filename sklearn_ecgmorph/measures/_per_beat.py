"""Measuring each beat of one recording of any length, an epoch at a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import ArrayLike

from .._input.peaks import check_peaks
from .._input.signals import Signals
from ..detection._base import varies, warn_of_silence
from ..detection._epochs import each_beat_once, plan_epochs
from ._survey import Survey, survey

Columns = dict[str, np.ndarray]


def _check_order(peaks: np.ndarray) -> np.ndarray:
    if (np.diff(peaks) <= 0).any():
        raise ValueError("peaks must rise, with one mark for each beat. Pass np.unique(peaks).")
    return peaks


def measure_beats(
    measure: Callable[[Survey, np.ndarray, np.ndarray], Columns],
    signals: Signals,
    rate: float,
    peaks: ArrayLike | None,
    positions: Collection[str],
) -> Columns:
    """Join what ``measure`` says of each epoch, given its survey, its samples and its peaks.

    The columns named in ``positions`` count samples. Without any beat, there are no columns.
    """
    parts, last = defaultdict(list), np.zeros(0, np.int64)
    with signals.naming_infinity() as (x,):
        given = None if peaks is None else _check_order(check_peaks(peaks, "peaks", x.shape[1]))
        for epoch in plan_epochs(x.shape[1], rate):
            first, samples = epoch.seen.start, x[:, epoch.seen]
            (found,) = survey(samples[None], rate)
            if given is None:
                seen = found.peaks + first
                own = each_beat_once(np.append(last, epoch.own(found.peaks)), rate)[len(last) :]
            else:
                seen = given[slice(*given.searchsorted([first, epoch.seen.stop]))]
                own = np.setdiff1d(epoch.own(seen - first), last)
            if len(own):
                last, rows = own[-1:] if given is None else own, seen.searchsorted(own)
                for name, column in measure(found, samples, seen - first).items():
                    parts[name].append(column[rows] + first if name in positions else column[rows])
    warn_of_silence([0] * (given is None and not parts and varies(x)))
    return {name: np.concatenate(columns) for name, columns in parts.items()}
