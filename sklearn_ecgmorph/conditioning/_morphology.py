"""The morphological filters that several stages use. Setting one up outlasts a run on a strip."""

from functools import lru_cache

import numpy as np

from .._execution.runs import filtered
from ..morphology._formula import Formula, dilate, erode, open_close_mean

_open_close_mean = lru_cache(16)(open_close_mean)


@lru_cache(16)
def _range(length: int) -> Formula:
    return Formula((1, dilate(length)), (-1, erode(length)))


def without_peaks(rows: np.ndarray, length: int) -> np.ndarray:
    """Return the rows without peaks and pits narrower than ``length`` (Chu and Delp 1989)."""
    return filtered(_open_close_mean(length), rows)


def local_range(rows: np.ndarray, length: int) -> np.ndarray:
    """Return the greatest less the least of the ``length`` values around each."""
    return filtered(_range(length), rows)
