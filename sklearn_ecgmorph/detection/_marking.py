"""Putting the mark on the R peak, at the full rate."""

import numpy as np

from ..morphology._compile import kernel
from ._fir import hann
from ._lead import Lead

# How far the peak may lie from where a template puts it, and from a beat of unknown shape.
_NEAR, _FAR = 0.02, 0.08
_SMOOTHING = 0.03
_BASELINE = 0.12
# Of two opposite peaks the first is the R wave, unless the second is this many times larger.
_LATER_PEAK_RATIO = 1.3
# A mark this close to a gap or an end is on a cut wave, not on its peak.
_EDGE = 0.008


@kernel
def _find_extremes(
    x: np.ndarray,
    centres: np.ndarray,
    polarities: np.ndarray,
    taps: np.ndarray,
    near: int,
    far: int,
    baseline_reach: int,
    later_ratio: float,
) -> np.ndarray:
    marks, last, half = np.empty(len(centres), np.int64), len(x) - 1, len(taps) // 2
    for beat in range(len(centres)):
        centre, polarity = min(max(centres[beat], 0), last), polarities[beat]
        reach = near if polarity else far
        baseline = (x[max(centre - baseline_reach, 0)] + x[min(centre + baseline_reach, last)]) / 2
        high, low, at_high, at_low = -np.inf, np.inf, centre, centre
        for i in range(max(centre - reach, 0), min(centre + reach, last) + 1):
            value = 0.0
            for k in range(len(taps)):
                value += taps[k] * (x[min(max(i + k - half, 0), last)] - baseline)
            # Quantised peaks tie. The first must win whatever the unit, not rounding error.
            tie = 1e-5 * abs(value)
            if value > high + tie:
                high, at_high = value, i
            if value < low - tie:
                low, at_low = value, i
        if not polarity:
            ratio = later_ratio if at_high < at_low else 1 / later_ratio
            polarity = 1 if high * ratio > -low else -1
        marks[beat] = at_high if polarity > 0 else at_low
    return marks


def locate_template_peak(shape: np.ndarray, centre: int, rate: float) -> tuple[int, int]:
    """Return the offset of a template's R peak from ``centre``, and its polarity."""
    first = max(centre - round(_FAR * rate), 0)
    part = shape[first : centre + round(_FAR * rate) + 1] - (shape[0] + shape[-1]) / 2
    high, low = int(part.argmax()), int(part.argmin())
    ratio = _LATER_PEAK_RATIO if high < low else 1 / _LATER_PEAK_RATIO
    at, polarity = (high, 1) if part[high] * ratio > -part[low] else (low, -1)
    return first + at - centre, polarity


def mark_peaks(lead: Lead, times: np.ndarray, polarities: np.ndarray) -> np.ndarray:
    """Return the sample index of the peak at each working time, or -1 where it is cut off.

    A polarity of 1 or -1 says that the time is a template's peak; 0 leaves the choice open.
    """
    marks = _find_extremes(
        lead.samples,
        np.round(times * lead.stride).astype(np.int64),
        polarities.astype(np.int64),
        hann(_SMOOTHING * lead.fs),
        *(max(1, round(seconds * lead.fs)) for seconds in (_NEAR, _FAR, _BASELINE)),
        _LATER_PEAK_RATIO,
    )
    edge = max(1, round(_EDGE * lead.fs))
    whole = (marks >= edge) & (marks < len(lead.samples) - edge) & lead.is_present(marks)
    # A peak is still seen past a dropout that is shorter than the edge itself.
    wide = lead.gaps[lead.gaps[:, 1] - lead.gaps[:, 0] > edge]
    whole &= wide[:, 0].searchsorted(marks + edge, "right") == wide[:, 1].searchsorted(
        marks - edge, "right"
    )
    return np.where(whole, marks, -1)
