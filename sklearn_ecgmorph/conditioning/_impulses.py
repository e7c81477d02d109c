"""Stage 5: replacing samples that stick out of their surroundings, and no others.

Sharp QRS complexes and pacemaker pulses stick out too. Impulses fall anywhere, so only what is seen
between the beats justifies touching a spike within one.
"""

from typing import NamedTuple

import numpy as np

from .._numeric.cells import cell_means, to_samples
from .._numeric.compile import kernel
from .._numeric.running import running_mean, running_quantile
from ._morphology import local_range, without_peaks

# In seconds: the element, and the cells in which levels are kept.
_ELEMENT, _CELL = 0.016, 0.1
# In samples. A longer element often spans two impulses, and then follows them.
_ELEMENT_LENGTHS = 3, 7
# An impulse departs from the morphological filter by this multiple of the background noise, plus
# this share of the filter's local range, which spares the tips of QRS complexes.
_OF_NOISE, _OF_RANGE = 4.2, 0.4
# The background counts as at least this share of the QRS range, or rounding would look impulsive.
_LEAST_NOISE = 0.01
# Impulses are dense where they hit this share of the cells, more than beats alone can.
_DENSE = 0.6
# In Hz. Below the first rate, tips grow sharper in samples. Below the second they are lone
# impulses.
_COARSE_RATE, _MIN_RATE = 250.0, 100.0

# The zones of a beat, and in seconds from its peak where the first two begin and the second ends.
_PACING, _QRS, _BETWEEN = range(3)
_ZONE_EDGES = np.array([-0.3, -0.12, 0.12])
_LOCAL_BEATS = 15
# Spikes are the beats' own where they are this much commoner in a zone than between the beats.
_LOCKED = 2.5
# A pacemaker's must also come in this share of the beats.
_LEAST_PACED = 0.25
# So are spikes that are this multiple of the large ones between the beats.
_TOWERING, _LARGE_QUANTILE = 1.5, 0.9
# Even so, a spike goes if it is this multiple of both the wave under it and those that recur.
_STRAY = 2.0


class Impulses(NamedTuple):
    """What is known of the impulses at each sample of each row."""

    cleaned: np.ndarray
    are_dense: np.ndarray
    background: np.ndarray
    span: np.ndarray  # the local range of the signal without them

    def of_rows(self, rows: np.ndarray | slice) -> "Impulses":
        """Return what is known of some rows."""
        return Impulses._make(part[rows] for part in self)


def _element(human_fs: float) -> int:
    return min(max(int(_ELEMENT * human_fs) | 1, _ELEMENT_LENGTHS[0]), _ELEMENT_LENGTHS[1])


def guide(rows: np.ndarray, human_fs: float) -> np.ndarray:
    """Return the rows without whatever is as narrow as an impulse."""
    return without_peaks(rows, _element(human_fs))


def find_impulses(rows: np.ndarray, human_fs: float) -> Impulses:
    """Replace impulses by the morphological filter's output."""
    cell, n_times, wider = round(_CELL * human_fs), rows.shape[1], _element(human_fs) + 2
    smooth = guide(rows, human_fs)
    span = local_range(smooth, wider)

    # A mean of order 1/4 of the steps between samples is hardly raised by impulses.
    roots = np.abs(rows[:, 1:] - rows[:, :-1])
    steps = cell_means(np.sqrt(np.sqrt(roots, roots), roots), cell) ** 4
    qrs_span = local_range(cell_means(span, cell), 21)[:, : steps.shape[1]]
    noise = np.maximum(running_quantile(steps, 7), _LEAST_NOISE * qrs_span)
    background = to_samples(running_mean(noise, 3), cell, n_times)

    span *= max(_COARSE_RATE / human_fs, 1) ** 2
    is_impulse = np.abs(rows - smooth) > _OF_NOISE * background + _OF_RANGE * span
    is_hit = np.logical_or.reduceat(is_impulse, np.arange(0, n_times, cell), axis=1)
    are_dense = (running_mean(is_hit, 15) > _DENSE).repeat(cell, axis=1)[:, :n_times].copy()
    if human_fs < _MIN_RATE:
        is_impulse &= are_dense
    return Impulses(np.where(is_impulse, smooth, rows), are_dense, background, span)


@kernel
def _tally(rows: np.ndarray, cleaned: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    """Write the number of spikes, and the size of the largest, for each lead, zone and beat."""
    for row in range(len(rows)):
        for zone in range(len(edges) - 1):
            count, largest, was_spike = 0, np.float32(0), False
            for i in range(edges[zone], edges[zone + 1]):
                size = abs(rows[row, np.uint64(i)] - cleaned[row, np.uint64(i)])
                # The tip of a QRS complex is one spike, however many samples it has.
                count += (size > 0) & (not was_spike)
                largest = size if size > largest else largest
                was_spike = size > 0
            out[0, row, zone % 3, zone // 3] = count
            out[1, row, zone % 3, zone // 3] = largest


@kernel
def _put_back(
    rows: np.ndarray,
    edges: np.ndarray,
    keeps: np.ndarray,
    recurring: np.ndarray,
    impulses: Impulses,
) -> None:
    for row in range(len(rows)):
        for zone in range(len(edges) - 1):
            for i in range(edges[zone], edges[zone + 1] if keeps[row, zone % 3, zone // 3] else 0):
                impulses.are_dense[row, i] = False
                usual = max(impulses.span[row, i], recurring[row, zone % 3, zone // 3])
                if abs(rows[row, i] - impulses.cleaned[row, i]) <= _STRAY * usual:
                    impulses.cleaned[row, i] = rows[row, i]


def _spare_marked_beats(
    rows: np.ndarray, impulses: Impulses, peaks: np.ndarray, human_fs: float
) -> None:
    starts = peaks[:, None] + np.round(human_fs * _ZONE_EDGES)
    starts[1:, _PACING] = np.maximum(starts[1:, _PACING], peaks[:-1] + 0.6 * np.diff(peaks))
    edges = np.maximum.accumulate(np.append(starts, rows.shape[1]).clip(0, rows.shape[1])).astype(
        np.int64
    )
    tallies = np.empty((2, len(rows), 3, len(peaks)))
    _tally(rows, impulses.cleaned, edges, tallies)
    counts, largest = running_mean(tallies[0], _LOCAL_BEATS), tallies[1]
    lengths = running_mean(np.diff(edges).reshape(-1, 3).T, _LOCAL_BEATS)

    keeps = counts * lengths[_BETWEEN] >= _LOCKED * counts[:, [_BETWEEN]] * lengths
    keeps[:, _PACING] &= counts[:, _PACING] >= _LEAST_PACED
    towering = _TOWERING * running_quantile(largest[:, _BETWEEN], _LOCAL_BEATS, _LARGE_QUANTILE)
    keeps[:, _PACING] |= running_quantile(largest[:, _PACING], _LOCAL_BEATS) > towering
    keeps[:, _QRS] |= (largest[:, _QRS] > towering) | ~impulses.are_dense[:, peaks]
    keeps[:, _BETWEEN] = False
    _put_back(
        rows, edges, keeps, running_quantile(largest, _LOCAL_BEATS, 1 - _LEAST_PACED), impulses
    )


def spare_beats(rows: np.ndarray, impulses: Impulses, peaks: np.ndarray, human_fs: float) -> None:
    """Put back, in place, the spikes that belong to the beats of one recording's leads."""
    if len(peaks):
        _spare_marked_beats(rows, impulses, peaks, human_fs)
    # A lone spike on a wave of about its own size may be the tip of a beat that has no mark.
    is_tip = ~impulses.are_dense & (np.abs(rows - impulses.cleaned) <= _STRAY * impulses.span)
    np.copyto(impulses.cleaned, rows, where=is_tip)
