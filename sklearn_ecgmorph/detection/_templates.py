"""Learning the shapes of a lead's beats."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ._fir import filtered_windows
from ._lead import Lead

_BEFORE, _AFTER = 0.09, 0.05
# Room on both sides of a template for the whitening filter and for finding the R peak.
_MARGIN = 0.06
_MAX_SHIFT = 0.025
_MIN_CORRELATION = 0.84
_MAX_TEMPLATES, _MIN_MEMBERS, _MIN_SHARE = 3, 3, 0.02
MAX_EXAMPLES = 160


@dataclass(frozen=True)
class Templates:
    """Mean shapes, the commonest first. ``shapes[:, margin + before]`` is a beat's time."""

    shapes: np.ndarray
    counts: np.ndarray
    before: int
    margin: int


def spread(values: np.ndarray, count: int) -> np.ndarray:
    """Return at most ``count`` of the values, evenly spaced."""
    return values[np.linspace(0, len(values) - 1, min(len(values), count)).astype(int)]


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Scale along the last axis to unit norm, leaving zeros as they are."""
    norms = np.sqrt(np.einsum("...i,...i", rows, rows))[..., None]
    return rows / np.where(norms > 0, norms, 1)


def learn_templates(
    lead: Lead, beats: np.ndarray, qrs_taps: np.ndarray, broad_taps: np.ndarray
) -> Templates:
    """Cluster beats by their shape in the QRS band, and average each cluster in the broad band."""
    before, after, margin, reach = (
        round(s * lead.rate) for s in (_BEFORE, _AFTER, _MARGIN, _MAX_SHIFT)
    )
    shifts = np.arange(-reach, reach + 1)
    qrs = filtered_windows(lead.working, qrs_taps, beats, before + reach, after + reach)
    shifted = sliding_window_view(qrs, before + after + 1, axis=1).swapaxes(0, 1)
    shifted = unit_rows(shifted).astype(np.float32, order="C")
    # likeness[shift, i, j] compares beat i, shifted, with beat j.
    likeness = shifted @ shifted[reach].T
    alike = likeness.max(axis=0) >= _MIN_CORRELATION
    np.fill_diagonal(alike, True)
    shapes: list[np.ndarray] = []
    counts = []
    while len(shapes) < _MAX_TEMPLATES:
        centre = alike.sum(axis=0).argmax()
        members = np.flatnonzero(alike[:, centre])
        if shapes and len(members) < max(_MIN_MEMBERS, _MIN_SHARE * len(beats)):
            break
        aligned = beats[members] + shifts[likeness[:, members, centre].argmax(axis=0)]
        broad = filtered_windows(lead.working, broad_taps, aligned, before + margin, after + margin)
        shapes.append(broad.mean(axis=0))
        counts.append(len(members))
        alike[members] = alike[:, members] = False
    return Templates(np.array(shapes), np.array(counts), before, margin)
