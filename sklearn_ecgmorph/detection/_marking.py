"""Stage 8: putting the mark on the R peak, at the full rate.

The peak is chosen once for each shape, on its template, and carried over to each beat by aligning
the two. Chosen beat by beat, marks would hop between the waves of a notched or paced complex.
"""

from typing import NamedTuple

import numpy as np

from .._numeric.compile import helper, kernel
from .._numeric.fir import copy_span, hann
from .._numeric.simd import LANES, prefetch
from ._leads import CELL, PAD, RATE, Events, Leads
from ._templates import (
    LENGTH,
    MARGIN,
    MAX_TEMPLATES,
    REACH,
    SHIFTS,
    Templates,
    align,
    learn_templates,
)

# Beats that correlate this well have one shape. The bar is low, so that variants share their peak.
_SAME_SHAPE = 0.75
# At this correlation, a beat without a peak where its template has one is marked there all the
# same.
_SURE_SHAPE = 0.88
# In working samples: how far a beat's peak may lie from its time.
_PEAK_REACH = 10
# In seconds: the smoothing at the full rate, and how far a mark may climb to the top of its wave.
_SMOOTHING, _CLIMB = 0.03, 0.016
# Of two opposite peaks the R wave is the first, unless the other is this many times larger.
_AGAINST_FIRST = 1.3
# In seconds. A mark this close to an end or a long gap is on a cut wave, not on its peak.
_EDGE = 0.012
# Closer than this to a long gap, a mark may be on what is left of a hidden beat. It must have a
# known shape, and stand out on both sides by this share of the usual beat.
_NEAR_GAP, _LEAST_PROMINENCE = 0.1, 0.3
# In seconds. A longer gap than the first may hide the peak of a complex that is marked this close.
_HIDING, _BESIDE = 0.04, 0.06
# A lead sways if its slow waves usually reach this share of its complexes, among so many samples.
_SWAY, _PROBES = 0.15, 700
# From so many beats a second, a T wave may lie within reach of the R peak. Complexes are narrow if
# their curvature reaches this share of their height.
_FAST, _NARROW = 3.0, 0.4


class _Peaks(NamedTuple):
    marks: np.ndarray
    signs: np.ndarray
    is_familiar: np.ndarray  # whether a template placed the mark


@helper
def _r_peak(x: np.ndarray, centre: int) -> tuple[float, int]:
    """Return the position between samples, and the sign, of the R peak near ``centre``."""
    high = low = centre
    for i in range(centre - _PEAK_REACH, centre + _PEAK_REACH + 1):
        high = i if x[i] > x[high] else high
        low = i if x[i] < x[low] else low
    favour = _AGAINST_FIRST if high < low else 1 / _AGAINST_FIRST
    sign = 1 if favour * x[high] > -x[low] else -1
    top = high if sign > 0 else low
    bend = sign * (2 * x[top] - x[top - 1] - x[top + 1])
    fraction = sign * (x[top + 1] - x[top - 1]) / (2 * bend) if bend > 0 else 0.0
    return top + min(max(fraction, -0.5), 0.5), sign


@helper
def _climb(
    x: np.ndarray, start: int, sign: int, taps: np.ndarray, nearby: np.ndarray
) -> tuple[int, bool]:
    """Walk uphill on the smoothed signal, within ``nearby``. Return the end, and if it is a top."""
    reach = (len(nearby) - len(taps)) // 2 - 1
    copy_span(x, start - len(nearby) // 2, nearby)
    at = 0
    for step in (1, -1):
        while True:
            rise = size = 0.0
            for k in range(len(taps)):
                here = np.uint64(reach + at + (step > 0) + k)
                change = taps[k] * (nearby[here + np.uint64(1)] - nearby[here])
                rise += sign * change
                size += abs(change)
            # Quantised peaks tie. The first must win whatever the unit, not rounding error.
            if (rise > 1e-4 * size) != (step > 0) or size == 0:
                break
            if abs(at + step) > reach:
                return start + at, False
            at += step
        if at:
            break
    return start + at, True


@kernel
def _mark(
    samples: np.ndarray,
    shapes: np.ndarray,
    beats: Events,
    templates: Templates,
    stride: float,
    taps: np.ndarray,
    out: _Peaks,
) -> None:
    marks, signs, is_familiar = out
    scratch = np.empty(4 * SHIFTS, np.float32)
    peaks = np.empty((MAX_TEMPLATES, 2))
    nearby = np.empty(len(taps) + 2 * max(round(_CLIMB * RATE * stride), 1) + 2)
    for row in range(len(samples)):
        x, shape = samples[row], shapes[row]
        for k in range(MAX_TEMPLATES):
            peaks[k, 0], peaks[k, 1] = _r_peak(templates.shapes[row, k], LENGTH // 2)
        for index in range(beats.starts[row], beats.starts[row + 1]):
            time = beats.times[index]
            # The next beat's samples have long left the cache.
            coming = int((beats.times[min(index + 1, len(marks) - 1)] - PAD) * stride)
            for offset in range(-2 * LANES, 3 * LANES, LANES):
                prefetch(np.intp(x.ctypes.data) + x.itemsize * (coming + offset))
            is_marked = False
            for k in range(MAX_TEMPLATES):
                if is_marked or not templates.counts[row, k]:
                    break
                template = templates.shapes[row, k, MARGIN:]
                likeness, shift, _ = align(shape, time, template, np.int64(REACH), scratch)
                if likeness >= _SAME_SHAPE:
                    expected = round((time + shift + peaks[k, 0] - LENGTH // 2 - PAD) * stride)
                    signs[index] = peaks[k, 1]
                    top, is_top = _climb(x, expected, signs[index], taps, nearby)
                    marks[index] = top if is_top else expected
                    is_marked = is_top or likeness >= _SURE_SHAPE
            is_familiar[index] = is_marked
            if not is_marked:
                position, signs[index] = _r_peak(shape, time)
                marks[index], _ = _climb(
                    x, round((position - PAD) * stride), signs[index], taps, nearby
                )


def _is_cut(x: np.ndarray, long_gaps: np.ndarray, peaks: _Peaks, human_fs: float) -> np.ndarray:
    """Tell which of one lead's marks lie in a long gap, or on what it has left of a beat."""
    reach = round(_NEAR_GAP * human_fs)
    around = peaks.marks[:, None] + np.arange(-reach, reach + 1)
    is_hidden = long_gaps.ravel().searchsorted(around, "right") % 2 == 1
    falls = peaks.signs[:, None] * (x[peaks.marks, None] - x.take(around, mode="clip")) * ~is_hidden
    prominence = np.minimum(falls[:, :reach].max(axis=1), falls[:, reach:].max(axis=1))
    is_whole = (peaks.is_familiar > 0) & (prominence >= _LEAST_PROMINENCE * np.median(prominence))
    return is_hidden[:, reach] | (is_hidden.any(axis=1) & ~is_whole)


def _into_gaps(peaks: _Peaks, gaps: np.ndarray, human_fs: float) -> np.ndarray:
    """Return the marks, with those of unknown shape moved into a gap that may hide their peak."""
    wide = gaps[gaps[:, 1] - gaps[:, 0] > _HIDING * human_fs]
    if not len(wide):
        return peaks.marks
    starts, stops = wide[
        wide[:, 1].searchsorted(peaks.marks - _BESIDE * human_fs).clip(max=len(wide) - 1)
    ].T
    inside = peaks.marks.clip(starts, stops - 1)
    is_beside = np.abs(inside - peaks.marks) <= _BESIDE * human_fs
    return np.where(is_beside & (peaks.is_familiar == 0), inside, peaks.marks)


def _nearest_recorded(marks: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    position = gaps.ravel().searchsorted(marks, "right")
    starts, stops = gaps[np.minimum(position // 2, len(gaps) - 1)].T
    banks = np.where(marks - starts < stops - marks, starts - 1, stops)
    return np.where(position % 2, banks, marks)


def steadier_band(fuller: np.ndarray, sharp: np.ndarray) -> np.ndarray:
    """Return each lead in the fuller band, which shows where wide beats peak, unless it sways."""
    some = np.s_[:, PAD : -PAD : fuller.shape[1] // _PROBES + 1]
    slow, fast = np.sort(np.abs([fuller[some] - sharp[some], sharp[some]]))
    is_swaying = slow[:, slow.shape[1] // 2] > _SWAY * fast[:, int(0.98 * fast.shape[1])]
    return np.where(is_swaying[:, None], sharp, fuller) if is_swaying.any() else fuller


def sharpened_if_fast(leads: Leads, shapes: np.ndarray, beats: Events) -> np.ndarray:
    """Replace the leads with fast and narrow complexes, as an infant's, by their curvature.

    The working band takes so much off such a complex that its T wave may be the taller.
    """
    seconds = leads.is_present.sum(axis=1) * (CELL / RATE)
    fast = np.flatnonzero(np.diff(beats.starts) > _FAST * seconds)
    if not len(fast):
        return shapes
    curvature = -np.diff(shapes[fast], 2, prepend=0, append=0)
    bend, height = np.quantile(np.abs([curvature, shapes[fast]])[..., PAD:-PAD], 0.98, axis=-1)
    is_narrow, shapes = bend > _NARROW * height, shapes.copy()
    shapes[fast[is_narrow]] = curvature[is_narrow]
    return shapes


def mark_peaks(leads: Leads, shapes: np.ndarray, beats: Events) -> np.ndarray:
    """Return the sample index of each beat's R peak, or -1 where that is cut off."""
    templates = learn_templates(shapes, beats, _SAME_SHAPE)
    peaks = _Peaks._make(np.empty((3, len(beats.times)), np.int64))
    _mark(
        leads.samples,
        shapes,
        beats,
        templates,
        leads.stride,
        hann(_SMOOTHING * leads.human_fs),
        peaks,
    )
    n_times = leads.samples.shape[1]
    marks = peaks.marks.clip(0, n_times - 1, peaks.marks)
    for row in np.unique(leads.gaps[:, 0]) if len(leads.gaps) else ():
        own = _Peaks._make(part[beats.starts[row] : beats.starts[row + 1]] for part in peaks)
        gaps, long = (table[table[:, 0] == row, 1:] for table in (leads.gaps, leads.long_gaps))
        is_cut = (
            len(long) and len(own.marks) and _is_cut(leads.samples[row], long, own, leads.human_fs)
        )
        into_gaps = _into_gaps(own, gaps, leads.human_fs)
        own.marks[:] = np.where(is_cut, -1, _nearest_recorded(into_gaps, gaps))
    edge = max(round(_EDGE * leads.human_fs), 1)
    return np.where((marks >= edge) & (marks < n_times - edge), marks, -1)
