"""Finding where a lead is off: constant, or flickering among a few counts of its converter."""

import numpy as np

from .._numeric.compile import helper, kernel

_MAX_LEVELS = 5


@helper
def _extent(x: np.ndarray, probe: int, step: int, levels: np.ndarray) -> int:
    """Walk from ``probe`` while few values occur. Return the last sample that repeats one."""
    levels[0], n_levels, last, i = x[probe], 1, probe, probe + step
    while 0 <= i < len(x):
        level = 0
        while level < n_levels and levels[level] != x[i]:
            level += 1
        if level == len(levels):
            return last
        if level == n_levels:
            levels[level], n_levels = x[i], n_levels + 1
        else:
            last = i
        i += step
    return i - step


@kernel
def mark_lead_off(x: np.ndarray, min_length: int, missing: np.ndarray) -> bool:
    """Mark such stretches of at least ``min_length`` samples, and tell whether there are any."""
    levels, stop, found = np.empty(_MAX_LEVELS), 0, False
    # Every long enough stretch holds one of these probes.
    for probe in range(0, len(x), min_length):
        if probe >= stop:
            start, stop = _extent(x, probe, -1, levels), _extent(x, probe, 1, levels) + 1
            if stop - start >= min(min_length, len(x)):
                found = True
                for i in range(start, stop):
                    missing[i] = True
    return found
