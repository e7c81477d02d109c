"""Taking long recordings in epochs, which bounds memory and lets templates follow the patient."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

# In seconds.
_DURATION, _OVERLAP = 1800.0, 30.0
# Marks closer than this are one beat, seen from both sides of a seam or in two leads.
_ONE_BEAT = 0.1


class Epoch(NamedTuple):
    """The samples that an epoch sees, and between which it answers for the peaks."""

    seen: slice
    start: float
    stop: float

    def own(self, peaks: np.ndarray) -> np.ndarray:
        """Return those of the peaks in ``seen`` that it answers for, counted from sample 0."""
        first, last = peaks.searchsorted(
            (self.start - self.seen.start, self.stop - self.seen.start)
        )
        return peaks[first:last] + self.seen.start


def plan_epochs(n_times: int, fs: float) -> list[Epoch]:
    """Split a recording into epochs of equal length."""
    count = max(1, round(n_times / fs / _DURATION))
    overlap, slack = int(_OVERLAP * fs), _ONE_BEAT * fs
    return [
        Epoch(
            slice(max(start - overlap, 0), min(stop + overlap, n_times)),
            start - slack,
            stop + slack,
        )
        for start, stop in pairwise(index * n_times // count for index in range(count + 1))
    ]


def each_beat_once(peaks: np.ndarray, fs: float) -> np.ndarray:
    """Return the peaks in order, without those that mark the beat before them again."""
    peaks = np.sort(peaks)
    is_repeat = peaks[1:] - peaks[:-1] <= _ONE_BEAT * fs
    return np.delete(peaks, 1 + np.flatnonzero(is_repeat)) if is_repeat.any() else peaks


def join_epochs(found: list[np.ndarray], fs: float) -> np.ndarray:
    """Return the peaks of all epochs as one list."""
    return each_beat_once(np.concatenate(found), fs) if found[1:] else found[0]
