"""One list of beats from the candidates of several leads."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
from scipy import ndimage

from .._numeric.fir import windows
from ..morphology import dilation
from ._lead import Lead
from ._marking import mark_in_leads, mark_peaks
from ._selection import Candidates, select_beats

# Leads see the same beat up to this far apart, in seconds.
_SAME_BEAT = 0.06
# Their marks for it, on R in one and on S in another, may be further apart still.
_SAME_MARK = 0.15
# Below this share of the top quality, a lead leaves the marking to the others.
_SOUND_SHARE = 0.1
_QUALITY_DURATION, _QUALITY_POWER = 3.0, 2.0
# The evidence of a lead that sees nothing, and the most that one lead can give.
_ABSENT, _CERTAIN = -4.0, 10.0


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


def _pool(candidates: Sequence[Candidates], beats: Sequence[Candidates]) -> Candidates:
    """Join the leads' candidates, with heights relative to each lead's beats."""
    scaled = [
        replace(
            own,
            sharpness=own.sharpness / np.median(found.sharpness),
            bulk=own.bulk / np.median(found.bulk),
        )
        for own, found in zip(candidates, beats, strict=True)
    ]
    names = [field.name for field in fields(Candidates)]
    return Candidates(*(np.concatenate([getattr(own, name) for own in scaled]) for name in names))


def _fuse(
    leads: Sequence[Lead], candidates: Sequence[Candidates], beats: Sequence[Candidates]
) -> np.ndarray:
    rate, pooled = leads[0].rate, _pool(candidates, beats)
    qualities, opinions, overall = [], [], []
    for lead, own, found in zip(leads, candidates, beats, strict=True):
        quality = _quality(lead, found)
        qualities.append(quality[pooled.times])
        opinions.append(_spread_evidence(lead, own)[pooled.times])
        overall.append(quality.mean())
    weights = np.array(qualities) + 1e-9
    is_sound = weights >= _SOUND_SHARE * weights.max(axis=0)
    source = np.repeat(np.arange(len(leads)), [len(own.times) for own in candidates])
    # Among the candidates for one beat, the strongest in its own lead stands for all.
    evidence = np.average(opinions, axis=0, weights=weights) + 0.02 * pooled.evidence
    fused = replace(pooled, evidence=evidence)
    order = fused.times.argsort(kind="stable")
    chosen = order[select_beats(fused[order], rate)]

    marks = mark_in_leads(leads, source[chosen], fused.times[chosen], fused.polarities[chosen])
    # A better lead overwrites the marks of the beats that it finds alone, so that marks do not hop.
    at = fused.times[chosen] * leads[0].stride
    for index in np.argsort(overall):
        alone = mark_peaks(leads[index], beats[index].times, beats[index].polarities)
        if len(alone := np.sort(alone[alone >= 0])):
            around = windows(alone, alone.searchsorted(at), 1, 0)
            nearest = around[np.arange(len(at)), np.abs(around - at[:, None]).argmin(axis=1)]
            is_close = np.abs(nearest - at) <= _SAME_MARK * leads[0].fs
            marks = np.where(is_close & is_sound[index, chosen], nearest, marks)
    return marks


def detect_in_leads(leads: Sequence[Lead], candidates: Sequence[Candidates]) -> np.ndarray:
    """Select and mark the beats, averaging the evidence of several leads by their local quality."""
    alone = [own[select_beats(own, leads[0].rate)] for own in candidates]
    useful = [index for index, beats in enumerate(alone) if len(beats.times)] or [0]
    if len(useful) == 1:
        return mark_peaks(leads[useful[0]], alone[useful[0]].times, alone[useful[0]].polarities)
    return _fuse(
        [leads[i] for i in useful], [candidates[i] for i in useful], [alone[i] for i in useful]
    )
