"""How far the beats of a lead can be trusted, from what the detector has found.

The beats cut a lead into spans. A logistic model weighs a few features of each span.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import expit

from .._numeric.models import load_model
from .._numeric.running import running_mean, running_quantile
from ..detection._adaptive import Findings
from ..detection._leads import CELL, PAD, RATE
from ..detection._selection import REFRACTORY
from ._outlines import TINY, cut_between, detrended, inner, usual_intervals

# In working samples: where a whole beat is compared with so many beats on either side.
_OUTLINE, _N_COMPARED = np.arange(-22, 44, 2), 4
# In cells: how far a QRS complex reaches from its mark.
_QRS_CELLS = 2
# In spans: the near and the wide surroundings.
_NEAR, _WIDE = 3, 9
# In seconds. Quiet for longer than the first is more and more likely a lead that has come loose.
_LONGEST_PAUSE, _SURELY_LOOSE = 7.0, 12.0
# In log odds: the evidence beyond which a beat is no surer, and below which a peak is no rival.
_SURE, _NO_RIVAL = 12.0, -6.0
# The limits between which these three ratios count.
_LOUDNESS, _SWING, _LATENESS = (0.003, 3.0), (0.8, 10.0), (1.3, 5.0)


class Spans(NamedTuple):
    """The stretches before, between and after the beats of one lead."""

    edges: np.ndarray  # in cells, from 0 to the lead's end
    features: dict[str, np.ndarray]
    seconds: np.ndarray  # without the gaps

    @property
    def is_attached(self) -> np.ndarray:
        """From 1 for what may be a pause to 0 for a lead that has come loose."""
        return np.interp(self.seconds, (_LONGEST_PAUSE, _SURELY_LOOSE), (1, 0))


def _of_both_ends(combine: np.ufunc, per_beat: np.ndarray) -> np.ndarray:
    padded = np.concatenate([per_beat[:1], per_beat, per_beat[-1:]])
    return combine(padded[:-1], padded[1:])


def _log_excess(ratios: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return np.log(ratios.clip(*limits) / limits[0])


def _misfits(outlines: np.ndarray) -> np.ndarray:
    """Return the logarithm of the share of each beat that its most similar neighbour leaves."""
    units = outlines / np.sqrt(inner(outlines, outlines) + TINY)[:, None]
    best = np.zeros(len(units))
    for lag in range(1, _N_COMPARED + 1):
        likeness = inner(units[lag:], units[:-lag])
        best[lag:] = np.maximum(best[lag:], likeness)
        best[:-lag] = np.maximum(best[:-lag], likeness)
    return np.log(1.02 - best**2)


def _doubts(found: Findings, own: slice) -> tuple[np.ndarray, np.ndarray]:
    """Return the evidence of each span's weaker beat, and of the best peak that was passed over."""
    times, evidence, is_beat = found.candidates.times[own], found.evidence[own], found.is_beat[own]
    weaker = _of_both_ends(np.minimum, np.minimum(evidence[is_beat], _SURE))
    span = times[is_beat].searchsorted(times + REFRACTORY)
    is_rival = span == times[is_beat].searchsorted(times - REFRACTORY)
    rival = np.full(len(weaker), _NO_RIVAL)
    np.maximum.at(rival, span[is_rival], evidence[is_rival])
    return weaker, rival


def _loudness(shape: np.ndarray, edges: np.ndarray, is_present: np.ndarray) -> np.ndarray:
    """Return the power of the loudest cell between the complexes, as a share of theirs."""
    cells = shape[PAD:-PAD].reshape(-1, CELL)
    power = inner(cells, cells) * is_present
    in_qrs = (edges[1:-1, None] + np.arange(-_QRS_CELLS, _QRS_CELLS + 1)).clip(0, len(power) - 1)
    qrs_power = _of_both_ends(np.add, running_quantile(power[in_qrs].sum(axis=1), _WIDE))
    power[in_qrs] = 0
    return np.maximum.reduceat(power, edges[:-1]) / (qrs_power + TINY)


def _swings(working: np.ndarray, edges: np.ndarray, outlines: np.ndarray) -> np.ndarray:
    """Return the range of the signal in each span, as a multiple of that of the usual beat."""
    coarse = working[PAD:-PAD:CELL]
    ranges = np.maximum.reduceat(coarse, edges[:-1]) - np.minimum.reduceat(coarse, edges[:-1])
    heights = running_quantile(np.ptp(outlines, axis=1), _WIDE)
    return ranges / (_of_both_ends(np.maximum, heights) + TINY)


def describe_spans(found: Findings, row: int, marks: np.ndarray) -> Spans:
    """Describe the spans of a lead that has beats, whose ``marks`` are -1 where cut off."""
    own, leads = slice(*found.candidates.starts[row : row + 2]), found.leads
    beats = found.candidates.times[own][found.is_beat[own]]
    edges = np.concatenate([[0], (beats - PAD) // CELL, [leads.is_present.shape[1]]])
    seconds = np.add.reduceat(leads.is_present[row], edges[:-1], dtype=float) * (CELL / RATE)
    centres = np.where(marks >= 0, PAD + marks / leads.stride, beats)
    outlines = detrended(cut_between(leads.working[row], centres, _OUTLINE))

    weaker, rival = _doubts(found, own)
    misfit = _of_both_ends(np.add, running_mean(_misfits(outlines), _NEAR))
    loudness = _log_excess(_loudness(found.shapes[row], edges, leads.is_present[row]), _LOUDNESS)
    swing = _log_excess(_swings(leads.working[row], edges, outlines), _SWING)
    lateness = _log_excess(seconds / (usual_intervals(seconds, _WIDE) + TINY), _LATENESS)
    features = {
        "constant": np.ones(len(seconds)),
        "weaker beat": weaker,
        "rival": rival,
        "misfit nearby": misfit,
        "loudness": loudness,
        "swing nearby": running_mean(swing, _NEAR),
        # A long span is a pause if it is quiet, and else may hide beats.
        "loud and late": loudness * lateness,
    }
    return Spans(edges, features, seconds)


def rate_cells(found: Findings, marks: np.ndarray) -> np.ndarray:
    """Return the quality of each cell of each lead, given the marks of each lead's own beats."""
    quality = np.zeros(found.leads.is_present.shape, np.float32)
    starts, weights = found.candidates.where(found.is_beat).starts, load_model("quality")["span"]
    for row in np.flatnonzero(np.diff(starts)).tolist():
        spans = describe_spans(found, row, marks[starts[row] : starts[row + 1]])
        odds = np.column_stack(list(spans.features.values())) @ weights.layers[0][:-1, 0]
        quality[row] = (expit(odds) * spans.is_attached).repeat(np.diff(spans.edges))
    # A beat is no better than the worse of its two spans.
    return ndimage.minimum_filter1d(quality, 2 * _QRS_CELLS + 1)
