"""The order of a table's rows in time, told from their RR columns, and tachycardias within it."""

import warnings
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ._rhythm import ON_TIME, Intervals

# A paroxysmal tachycardia starts abruptly, against the median of so many intervals before it.
_N_BEFORE = 5
# It has at least so many beats, at intervals under so many seconds.
_LEAST_BEATS, _LONGEST_INTERVAL = 6, 0.6
# Unlike fibrillation it is regular: this share of beats is fast, and intervals change this little.
_FAST_SHARE, _USUAL_CHANGE = 0.8, 0.03


def _follow_on(rr: Intervals) -> np.ndarray:
    """Tell whether each row but the first is the next beat. Unknown intervals equal the local."""
    is_earlier_same = (rr.earlier[1:] == rr.before[:-1]) | (rr.earlier[1:] == rr.local[1:])
    return (rr.before[1:] == rr.after[:-1]) & is_earlier_same


def consecutive_rows(rhythm: np.ndarray, table: Any) -> list[np.ndarray]:
    """Return the rows of each recording in order of time, and warn if any seem to be missing."""
    orders = [np.arange(len(rhythm))]
    # Shuffled rows keep their index.
    if (index := np.asarray(getattr(table, "index", orders[0]))).dtype.kind in "iu":
        orders.append(index.argsort(kind="stable"))
    order = max(orders, key=lambda rows: _follow_on(Intervals(*rhythm[rows].T)).sum())
    rr = Intervals(*rhythm[order].T)
    starts = np.flatnonzero(~_follow_on(rr)) + 1
    is_first, is_last = (rr.before == rr.local) & (rr.earlier == rr.local), rr.after == rr.local
    if not (is_first[np.r_[0, starts]].all() and is_last[np.r_[starts - 1, -1]].all()):
        warnings.warn(
            "X lacks some beats of its recordings, or their order. Each beat is judged beside the "
            "others, so the results differ from those for whole recordings. Pass those, and select "
            "among the results; split by patient, as GroupKFold does.",
            stacklevel=4,
        )
    return np.split(order, starts)


def in_tachycardia(intervals: np.ndarray) -> np.ndarray:
    """Tell which consecutive beats are in a fast, regular run with an abrupt start.

    ``intervals`` holds the seconds before each beat. Sinus tachycardia speeds up gradually.
    """
    is_in_run = np.zeros(len(intervals), bool)
    if len(intervals) < _N_BEFORE + _LEAST_BEATS:
        return is_in_run
    preceding = np.median(sliding_window_view(intervals[:-1], _N_BEFORE), axis=1)
    limits = np.pad(np.minimum(ON_TIME * preceding, _LONGEST_INTERVAL), (_N_BEFORE, 0))
    # One long interval, as after a ventricular beat, does not end a run.
    shorter = np.minimum(intervals, np.append(intervals[1:], intervals[-1]))
    longest = sliding_window_view(shorter, _LEAST_BEATS).max(axis=1)
    may_start = np.maximum(intervals[: len(longest)], longest) < limits[: len(longest)]
    end = 0
    for start in np.flatnonzero(may_start).tolist():
        if start < end:
            continue
        stop = start + int(np.append(shorter[start:] >= limits[start], True).argmax())
        run = intervals[start:stop]
        is_fast = run < limits[start]
        is_regular = np.median(np.abs(np.diff(run))) < _USUAL_CHANGE * np.median(run)
        if is_regular and is_fast.mean() > _FAST_SHARE:
            is_in_run[start:stop], end = is_fast, stop
    return is_in_run
