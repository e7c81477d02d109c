"""One list of beats from the candidates of several leads."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..morphology import dilation
from ._lead import Lead
from ._marking import mark_peaks
from ._selection import Candidates, select_beats

# Leads see the same beat up to this far apart, in seconds.
_SAME_BEAT = 0.08
_QUALITY_DURATION, _QUALITY_POWER = 3.0, 2.0
# The evidence of a lead that sees nothing, and the most that one lead can give.
_ABSENT, _CERTAIN = -4.0, 10.0
# The best lead wins among near-equal candidates, so that marks do not hop between leads.
_BEST_LEAD_BONUS = 1.0


def _spread_evidence(lead: Lead, candidates: Candidates) -> np.ndarray:
    """Return the lead's evidence for a beat near each working sample."""
    evidence = np.full(len(lead.working), _ABSENT)
    np.maximum.at(evidence, candidates.times, np.minimum(candidates.evidence, _CERTAIN))
    return dilation(evidence, 2 * round(_SAME_BEAT * lead.rate) + 1)


def _quality(lead: Lead, beats: Candidates) -> np.ndarray:
    """Return the local mean evidence of the beats that the lead finds alone; zero in its gaps."""
    n_times, width = len(lead.working), round(_QUALITY_DURATION * lead.rate) | 1
    total, count = (
        ndimage.uniform_filter1d(np.bincount(beats.times, weights, n_times) * float(width), width)
        for weights in (np.clip(beats.evidence, 0, _CERTAIN), None)
    )
    quality = (np.maximum(total, 0) / (np.maximum(count, 1)) + 0.1) ** _QUALITY_POWER
    return quality * lead.is_present(np.arange(n_times) * lead.stride)


def _relative_to_beats(heights: np.ndarray, beats: np.ndarray) -> np.ndarray:
    return heights / np.median(heights[beats])


def fuse_leads(leads: Sequence[Lead], candidates: Sequence[Candidates]) -> np.ndarray:
    """Average the leads' evidence by their local quality, then select and mark the beats."""
    rate = leads[0].rate
    alone = [select_beats(own, rate) for own in candidates]
    useful = [index for index, beats in enumerate(alone) if len(beats)]
    if len(useful) < 2:
        index = useful[0] if useful else 0
        beats = candidates[index][alone[index]]
        return mark_peaks(leads[index], beats.times, beats.polarities)

    times = np.concatenate([candidates[index].times for index in useful])
    weighted, weights, overall = np.zeros(len(times)), np.full(len(times), 1e-9), []
    for index in useful:
        quality = _quality(leads[index], candidates[index][alone[index]])
        weighted += quality[times] * _spread_evidence(leads[index], candidates[index])[times]
        weights += quality[times]
        overall.append(quality.mean())
    parts = [candidates[index] for index in useful]
    source = np.repeat(useful, [len(part.times) for part in parts])
    own_evidence = np.concatenate([part.evidence for part in parts])
    is_best = (source == useful[np.argmax(overall)]) & (own_evidence > 0)
    pairs = [(candidates[index], alone[index]) for index in useful]
    pooled = Candidates(
        times,
        weighted / weights + _BEST_LEAD_BONUS * (is_best - 1.0) + 0.02 * own_evidence,
        np.concatenate([_relative_to_beats(own.sharpness, beats) for own, beats in pairs]),
        np.concatenate([_relative_to_beats(own.bulk, beats) for own, beats in pairs]),
        np.concatenate([part.polarities for part in parts]),
        np.concatenate([part.noisiness for part in parts]),
    )
    order = times.argsort(kind="stable")
    chosen = order[select_beats(pooled[order], rate)]
    marks = np.empty(len(chosen), np.int64)
    for index in useful:
        mine = source[chosen] == index
        marks[mine] = mark_peaks(leads[index], times[chosen[mine]], pooled.polarities[chosen[mine]])
    return marks
