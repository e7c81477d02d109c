"""Giving back the spikes that belong to the beats: sharp QRS complexes and pacemaker pulses.

Impulses fall anywhere, so only what is seen between the beats justifies touching one.
"""

import numpy as np

from .._numeric.compile import kernel
from .._numeric.running import running_mean, running_quantile
from ._impulses import Impulses

# The zone of a QRS complex, and how much earlier a pacemaker fires, in seconds from the peak.
_QRS_REACH, _PACING_REACH = 0.1, 0.3
_LOCAL_BEATS = 15
# Spikes are the beats' own where they are this much commoner in a zone than between the beats.
_LOCKED = 2.5
# A pacemaker's must also come in this share of the beats.
_LEAST_PACED = 0.25
# A beat is left alone if its largest spike is this multiple of those between the beats.
_TOWERING, _LARGE_QUANTILE = 1.5, 0.9
# Even so, a spike goes if it is this multiple of both the wave under it and those that recur.
_STRAY = 2.0


@kernel
def _tally(x: np.ndarray, cleaned: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the number of spikes and the size of the largest, between each two edges."""
    counts, largest = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1)
    for zone in range(len(counts)):
        count, top, was_spike = 0, 0.0, False
        for i in range(edges[zone], edges[zone + 1]):
            size = abs(x[np.uint64(i)] - cleaned[np.uint64(i)])
            # The tip of a QRS complex is one spike, however many samples it has.
            count += (size > 0) & (not was_spike)
            top, was_spike = (size if size > top else top), size > 0
        counts[zone], largest[zone] = count, top
    return counts, largest


@kernel
def _put_back(
    x: np.ndarray, edges: np.ndarray, keeps: np.ndarray, recurring: np.ndarray, impulses: Impulses
) -> None:
    for zone in range(len(keeps)):
        for i in range(edges[zone], edges[zone + 1] if keeps[zone] else 0):
            impulses.are_dense[i] = False
            if abs(x[i] - impulses.cleaned[i]) <= _STRAY * max(impulses.span[i], recurring[zone]):
                impulses.cleaned[i] = x[i]


def spare_beats(x: np.ndarray, impulses: Impulses, peaks: np.ndarray, fs: float) -> None:
    """Put those samples of ``x`` back, and withdraw them from the search for dense impulses."""
    if not len(peaks):
        return
    # Each beat has three zones: the pacemaker's, the QRS complex, and what lies before the next.
    starts = peaks[:, None] + np.round(fs * np.array([-_PACING_REACH, -_QRS_REACH, _QRS_REACH]))
    starts[1:, 0] = np.maximum(starts[1:, 0], peaks[:-1] + 0.6 * np.diff(peaks))
    edges = np.maximum.accumulate(np.append(starts, len(x)).clip(0, len(x))).astype(np.int64)
    counts, largest = (row.reshape(-1, 3).T for row in _tally(x, impulses.cleaned, edges))
    counts = np.array([running_mean(row, _LOCAL_BEATS) for row in counts])
    lengths = np.array([running_mean(row, _LOCAL_BEATS) for row in np.diff(edges).reshape(-1, 3).T])
    recurring = np.array([running_quantile(row, _LOCAL_BEATS, 1 - _LEAST_PACED) for row in largest])

    keeps = counts * lengths[2] >= _LOCKED * counts[2] * lengths
    usual = _TOWERING * running_quantile(largest[2], _LOCAL_BEATS, _LARGE_QUANTILE)
    keeps[0] &= counts[0] >= _LEAST_PACED
    keeps[0] |= running_quantile(largest[0], _LOCAL_BEATS) > usual
    keeps[1] |= largest[1] > usual
    keeps[2] = False
    _put_back(x, edges, keeps.T.ravel(), recurring.T.ravel(), impulses)
