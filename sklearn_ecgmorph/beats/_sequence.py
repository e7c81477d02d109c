"""The order of a table's rows in time, told from their RR columns."""

from typing import Any

import numpy as np

from .._execution.warn import warn
from ._rhythm import Intervals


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
        warn(
            "X lacks some beats of its recordings, or their order. Each beat is judged beside the "
            "others, so the results differ from those for whole recordings. Pass those, and select "
            "among the results; split by patient, as GroupKFold does."
        )
    return np.split(order, starts)
