"""Taking long recordings in epochs, which bounds memory and lets templates follow the patient."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

_DURATION, _OVERLAP = 1800.0, 30.0
# Marks closer than this are one beat, seen from both sides of a seam or in two leads.
_SAME_BEAT = 0.1


class Epoch(NamedTuple):
    """The samples that an epoch sees, and between which it answers for the peaks."""

    seen: slice
    start: float
    stop: float


def plan_epochs(n_times: int, fs: float) -> list[Epoch]:
    """Split a recording into epochs of equal length."""
    count, overlap, slack = (
        max(1, round(n_times / fs / _DURATION)),
        int(_OVERLAP * fs),
        _SAME_BEAT * fs,
    )
    return [
        Epoch(
            slice(max(start - overlap, 0), min(stop + overlap, n_times)),
            start - slack,
            stop + slack,
        )
        for start, stop in pairwise(np.linspace(0, n_times, count + 1).astype(int).tolist())
    ]


def join_epochs(found: list[np.ndarray], fs: float) -> np.ndarray:
    """Return the peaks of all epochs in order, each beat once."""
    peaks = np.sort(np.concatenate(found))
    return peaks[np.diff(peaks, prepend=-np.inf) > _SAME_BEAT * fs]
