"""Finding a recording's dominant shape of beat, and aligning each beat with it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._numeric.running import running_mean, running_quantile
from ._outlines import TINY, cut_between, inner
from ._survey import Survey

# In working samples: the QRS complex, and how far a mark may be from where its template has it.
QRS, _REACH = np.arange(-12, 13), 6
# The dominant shape is chosen anew for about so many beats.
_BLOCK = 120
# Beats that correlate this well have one shape.
_SAME_SHAPE = 0.85
# A beat is on time at this share of a high quantile of so many intervals. Others have little say
# in what is dominant, even if they are the majority.
_ON_TIME, _HIGH_QUANTILE, _N_INTERVALS, _EARLY_SAY = 0.85, 0.8, 31, 0.2
# A beat's template is a mean of the dominant beats among so many on either side.
_TEMPLATE_BEATS = 21
_FINE_STEPS = 2


class Aligned(NamedTuple):
    """Beats beside their dominant shape."""

    centres: np.ndarray  # in the working signals, between samples
    is_dominant: np.ndarray
    weights: np.ndarray  # (n_leads, n_beats): what a lead's squares count, by its size and quality

    def templates(self, pieces: np.ndarray) -> np.ndarray:
        """Return the mean of the dominant beats around each, of (n_leads, n_beats, n_offsets)."""
        members = (self.weights * (self.is_dominant + 1e-3))[:, None]
        sums = running_mean(pieces.swapaxes(1, 2) * members, _TEMPLATE_BEATS)
        return (sums / running_mean(members, _TEMPLATE_BEATS)).swapaxes(1, 2)

    def products(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return each beat's inner product over all leads."""
        return (self.weights * inner(a, b)).sum(axis=0)


def are_on_time(peaks: np.ndarray) -> np.ndarray:
    """Tell which of some sorted beats do not come early. The first counts as on time."""
    if len(peaks) < 2:
        return np.ones(len(peaks), bool)
    intervals = np.diff(peaks)
    high = running_quantile(intervals, _N_INTERVALS, _HIGH_QUANTILE)
    return np.append(True, intervals >= _ON_TIME * high)


def _lead_weights(pieces: np.ndarray, quality: np.ndarray) -> np.ndarray:
    energies = inner(pieces, pieces)
    trust = np.square(quality) + 1e-4
    usual = np.exp((trust * np.log(energies + TINY)).sum(axis=1) / trust.sum(axis=1))
    return trust / np.maximum(usual, 1e3 * TINY)[:, None]


def _match_block(
    wide: np.ndarray, weights: np.ndarray, say: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each beat's shift towards the block's medoid, and whether it resembles that."""
    shifted = sliding_window_view(wide, len(QRS), axis=2)
    scaled = shifted[:, :, _REACH] * np.sqrt(weights)[..., None]
    rows = scaled.swapaxes(0, 1).reshape(len(say), -1)
    rows /= np.sqrt(inner(rows, rows) + TINY)[:, None]
    likeness = np.einsum("ik,jk->ij", rows, rows)
    votes = say * np.clip((likeness - _SAME_SHAPE) / (1 - _SAME_SHAPE), 0, 1)
    template = np.einsum("j,ljk->lk", votes[votes.sum(axis=1).argmax()], shifted[:, :, _REACH])

    products = np.einsum("lj,ljsk,lk->js", weights, shifted, template)
    energies = np.einsum("lj,ljs->js", weights, inner(shifted, shifted))
    own = np.einsum("lj,l->j", weights, inner(template, template))
    matches = products / np.sqrt(energies * own[:, None] + TINY**2)
    return matches.argmax(axis=1) - _REACH, matches.max(axis=1) >= _SAME_SHAPE


def align_beats(found: Survey, peaks: np.ndarray) -> Aligned:
    """Align the sorted ``peaks``, of which there is at least one. Odd beats stay where they are."""
    marked, quality = found.in_working(peaks), found.beat_quality(peaks)
    wide = cut_between(found.shapes, marked, np.arange(QRS[0] - _REACH, QRS[-1] + _REACH + 1))
    weights = _lead_weights(wide, quality)

    say = np.where(are_on_time(marked), 1, _EARLY_SAY) * (quality.max(axis=0) + 1e-3)
    blocks = np.array_split(np.arange(len(peaks)), max(round(len(peaks) / _BLOCK), 1))
    matches = (_match_block(wide[:, block], weights[:, block], say[block]) for block in blocks)
    shifts, is_dominant = map(np.concatenate, zip(*matches, strict=True))
    beats = Aligned(marked + shifts * is_dominant, is_dominant, weights)

    # Gauss-Newton steps. The template's slope has no noise, and a change of size does not count.
    for _ in range(_FINE_STEPS):
        pieces = cut_between(found.shapes, beats.centres, QRS)
        templates = beats.templates(pieces)
        slopes = np.gradient(templates, axis=2)
        sizes = beats.products(pieces, templates) / (beats.products(templates, templates) + TINY)
        errors = pieces / np.maximum(sizes, 0.2)[:, None] - templates
        steepness = beats.products(np.diff(templates), np.diff(templates))
        steps = beats.products(errors, slopes) / (steepness + TINY)
        beats = beats._replace(centres=beats.centres - steps.clip(-1, 1) * is_dominant)
    return beats
