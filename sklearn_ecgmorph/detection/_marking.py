"""Putting the mark on the R peak, at the full rate."""

from collections.abc import Sequence

import numpy as np

from .._numeric.compile import kernel
from .._numeric.fir import STEP_BYTES, copy_span, correlate, hann, windows
from ._lead import Lead

# How far the peak may lie from where a template puts it, and from a beat of unknown shape.
_NEAR, _FAR = 0.02, 0.08
_SMOOTHING = 0.03
_BASELINE = 0.12
# Of two opposite peaks, the R wave is the one that points as most beats do, or else the first,
# unless the other is this many times larger.
_AGAINST_MAJORITY, _AGAINST_FIRST = 1.6, 1.3
_SAME_SHAPE = 0.85
# A mark this close to an end is on a cut wave, not on its peak.
_EDGE = 0.005
# Near a gap, a mark may be on what is left of a hidden beat. It must stand out on both sides, by
# this share of the usual beat.
_NEAR_GAP, _MIN_PROMINENCE = 0.1, 0.3


@kernel
def _choose_polarity(high: float, low: float, high_is_first: bool, preferred: int) -> int:
    favour = preferred or (1 if high_is_first else -1)
    ratio = _AGAINST_MAJORITY if preferred else _AGAINST_FIRST
    return 1 if high * ratio**favour > -low else -1


@kernel
def _find_extremes(
    x: np.ndarray,
    centres: np.ndarray,
    polarities: np.ndarray,
    taps: np.ndarray,
    near: int,
    far: int,
    baseline_reach: int,
    preferred: int,
) -> np.ndarray:
    """Return the index of each peak, and fill in the open ``polarities``."""
    marks, last = np.empty(len(centres), np.int64), len(x) - 1
    step = STEP_BYTES // x.itemsize
    samples, smooth = np.zeros(2 * far + step + len(taps)), np.empty(2 * far + step)
    for beat in range(len(centres)):
        centre, polarity = min(max(centres[beat], 0), last), polarities[beat]
        reach = near if polarity else far
        first = max(centre - reach, 0)
        count = min(centre + reach, last) + 1 - first
        baseline = (x[max(centre - baseline_reach, 0)] + x[min(centre + baseline_reach, last)]) / 2
        copy_span(x, first - len(taps) // 2, samples[: count + len(taps) - 1])
        correlate(samples, taps, smooth[: max(count, step)])
        high, low, at_high, at_low = -np.inf, np.inf, 0, 0
        for i in range(count):
            value = smooth[i] - baseline
            # Quantised peaks tie. The first must win whatever the unit, not rounding error.
            tie = 1e-5 * abs(value)
            if value > high + tie:
                high, at_high = value, i
            if value < low - tie:
                low, at_low = value, i
        if not polarity:
            polarity = polarities[beat] = _choose_polarity(high, low, at_high < at_low, preferred)
        marks[beat] = first + (at_high if polarity > 0 else at_low)
    return marks


def locate_template_peaks(shapes: np.ndarray, centre: int, rate: float) -> np.ndarray:
    """Return a row for each template: its R peak's offset from ``centre``, and its polarity."""
    first = max(centre - round(_FAR * rate), 0)
    found: list[tuple[int, int]] = []
    for shape in shapes:
        part = shape[first : centre + round(_FAR * rate) + 1] - (shape[0] + shape[-1]) / 2
        high, low = int(part.argmax()), int(part.argmin())
        polarity = _choose_polarity(part[high], part[low], high < low, 0)
        # Variants of the commonest shape follow it, or marks would hop between R and S.
        likeness = np.correlate(shape, shapes[0], "same").max()
        if found and likeness > _SAME_SHAPE * np.linalg.norm(shape) * np.linalg.norm(shapes[0]):
            polarity = found[0][1]
        found.append((first + (high if polarity > 0 else low) - centre, polarity))
    return np.array(found)


def _prominence(lead: Lead, marks: np.ndarray, polarities: np.ndarray) -> np.ndarray:
    """Return how far the present samples fall on the side of each mark where they fall less."""
    reach = round(_FAR * lead.fs)
    falls = (lead.samples[marks, None] - windows(lead.samples, marks, reach, reach)) * polarities[
        :, None
    ]
    falls *= lead.is_present(marks[:, None] + np.arange(-reach, reach + 1))
    return np.minimum(falls[:, :reach].max(axis=1), falls[:, reach:].max(axis=1))


def _survives_gaps(
    lead: Lead, marks: np.ndarray, polarities: np.ndarray, is_matched: np.ndarray
) -> np.ndarray:
    # A peak next to a dropout of a few milliseconds is still whole.
    starts, stops = lead.gaps[np.diff(lead.gaps)[:, 0] > max(1, _EDGE * lead.fs)].T
    reach = _NEAR_GAP * lead.fs
    is_far = starts.searchsorted(marks + reach) == stops.searchsorted(marks - reach)
    prominence = _prominence(lead, marks, polarities)
    stands_out = prominence >= _MIN_PROMINENCE * np.median(prominence)
    is_familiar = is_matched | (polarities * polarities.sum() >= 0)
    return lead.is_present(marks) & (is_far | (stands_out & is_familiar))


def mark_peaks(lead: Lead, times: np.ndarray, polarities: np.ndarray) -> np.ndarray:
    """Return the sample index of the peak at each working time, or -1 where it is cut off.

    A polarity of 1 or -1 says that the time is a template's peak; 0 leaves the choice open.
    """
    resolved = polarities.astype(np.int64)
    marks = _find_extremes(
        lead.samples,
        np.round(times * lead.stride).astype(np.int64),
        resolved,
        hann(_SMOOTHING * lead.fs),
        *(max(1, round(seconds * lead.fs)) for seconds in (_NEAR, _FAR, _BASELINE)),
        int(np.sign(polarities.sum())),
    )
    edge = max(1, round(_EDGE * lead.fs))
    whole = (marks >= edge) & (marks < len(lead.samples) - edge)
    if len(lead.gaps) and len(marks):
        whole &= _survives_gaps(lead, marks, resolved, polarities != 0)
    return np.where(whole, marks, -1)


def mark_in_leads(
    leads: Sequence[Lead], source: np.ndarray, times: np.ndarray, polarities: np.ndarray
) -> np.ndarray:
    """Mark each beat as :func:`mark_peaks` does, in the lead whose index ``source`` gives."""
    marks = np.empty(len(times), np.int64)
    for index, lead in enumerate(leads):
        mine = source == index
        marks[mine] = mark_peaks(lead, times[mine], polarities[mine])
    return marks
