"""Learning the shapes of a lead's beats."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._numeric.compile import kernel
from .._numeric.fir import filtered_windows
from ._lead import Lead

_BEFORE, _AFTER = 0.09, 0.05
# Room on both sides of a template for the whitening filter and for finding the R peak.
_MARGIN = 0.06
_MAX_SHIFT = 0.025
_MIN_CORRELATION = 0.88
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


@kernel
def _multiply(stack: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    """Add ``stack @ matrix`` to ``out``. BLAS would leave threads spinning on the other cores."""
    for layer in range(stack.shape[0]):
        for i in range(stack.shape[1]):
            for k in range(stack.shape[2]):
                factor = stack[layer, i, k]
                for j in range(matrix.shape[1]):
                    out[layer, i, j] += factor * matrix[k, j]


def cluster_beats(lead: Lead, beats: np.ndarray, taps: np.ndarray) -> list[np.ndarray]:
    """Group beats by their shape in the band of ``taps``. Return each group's aligned times."""
    before, after, reach = (round(s * lead.rate) for s in (_BEFORE, _AFTER, _MAX_SHIFT))
    band = filtered_windows(lead.working, taps, beats, before + reach, after + reach)
    shifted = sliding_window_view(band, before + after + 1, axis=1).swapaxes(0, 1)
    shifted = unit_rows(shifted).astype(np.float32, order="C")
    # likeness[shift, i, j] compares beat i, shifted, with beat j.
    likeness = np.zeros((len(shifted), len(beats), len(beats)), np.float32)
    _multiply(shifted, np.ascontiguousarray(shifted[reach].T), likeness)
    alike = likeness.max(axis=0) >= _MIN_CORRELATION
    np.fill_diagonal(alike, True)
    clusters: list[np.ndarray] = []
    while len(clusters) < _MAX_TEMPLATES:
        centre = alike.sum(axis=0).argmax()
        members = np.flatnonzero(alike[:, centre])
        if clusters and len(members) < max(_MIN_MEMBERS, _MIN_SHARE * len(beats)):
            break
        aligned = beats[members] + likeness[:, members, centre].argmax(axis=0) - reach
        clusters.append(np.clip(aligned, 0, len(lead.working) - 1))
        alike[members] = alike[:, members] = False
    return clusters


def average_clusters(
    lead: Lead, clusters: list[np.ndarray], taps: np.ndarray, gains: np.ndarray, cell: int
) -> Templates:
    """Average each cluster in the band of ``taps``, at a gain of 1."""
    before, after, margin = (round(s * lead.rate) for s in (_BEFORE, _AFTER, _MARGIN))
    shapes = [
        filtered_windows(lead.working, taps, times, before + margin, after + margin).sum(axis=0)
        / gains[times // cell].sum()
        for times in clusters
    ]
    return Templates(np.array(shapes), np.array([len(c) for c in clusters]), before, margin)
