"""The adaptive detector, as the stages that docs/detection.md numbers."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._numeric.network import load_network
from ._appearance import N_SUMMARY, describe_appearance
from ._context import Judged, describe_context
from ._envelopes import SHAPE_BAND, SHARP_BAND, find_candidates, in_band, measure_envelopes
from ._fusion import fuse_leads
from ._hum import remove_hum
from ._leads import PAD, Events, Leads, prepare_leads
from ._marking import mark_peaks, steadier_band
from ._matching import BEST_MISFIT, match_templates
from ._selection import is_supported, select_beats
from ._templates import learn_templates

# Each round is one network of the model "detector".
ROUNDS = "appearance", "first context", "second context", "third context"
# In log odds. A candidate that looks less like a beat is dropped at once, and one that is beyond
# doubt either way is not judged again.
_HOPELESS, _SETTLED = -6.0, 7.0
# The logarithm of the share that a template would leave unexplained of a settled beat.
_SETTLED_MISFIT = np.float32(-3.5)
# The beats that make one template correlate this well, if shifted by up to so many samples.
_SAME_TEMPLATE, _TEMPLATE_REACH = 0.85, 7
# A lead that has so many beats of this evidence learns from those alone.
_CLEAR_BEATS, _CLEAR_EVIDENCE = 12, 3.5
# Within so many working samples of an end, a wide complex is cut off and lacks this much evidence.
_END_REACH, _CUT_OFF = 12, 0.5

# Takes the name of a round, its candidates and their features, and returns their log odds.
Judge = Callable[[str, Events, np.ndarray], np.ndarray]


class Findings(NamedTuple):
    """What the detector has found in each lead alone."""

    leads: Leads
    shapes: np.ndarray  # the working signals above the sway of running
    fuller: np.ndarray  # and with more of their slow waves
    candidates: Events
    evidence: np.ndarray  # each candidate's log odds of being a beat
    is_beat: np.ndarray


def _fitted_judge(name: str, candidates: Events, features: np.ndarray) -> np.ndarray:
    return load_network("detector", name)(features)[0]


def _clearest(candidates: Events, evidence: np.ndarray, is_beat: np.ndarray) -> Events:
    is_clear = is_beat & (evidence > _CLEAR_EVIDENCE)
    has_enough = np.diff(candidates.where(is_clear).starts) >= _CLEAR_BEATS
    return candidates.where(np.where(has_enough[candidates.leads()], is_clear, is_beat))


def _are_at_ends(candidates: Events, leads: Leads) -> np.ndarray:
    times = candidates.times - PAD
    return np.minimum(times, leads.samples.shape[1] / leads.stride - times) < _END_REACH


def examine(rows: np.ndarray, fs: float, judge: Judge = _fitted_judge) -> Findings:
    """Weigh the evidence for beats in each row: stages 1 to 7."""
    leads = prepare_leads(rows, fs)
    remove_hum(leads)

    envelopes = measure_envelopes(leads)
    candidates = find_candidates(leads, envelopes)

    shapes = in_band(leads, SHAPE_BAND)
    appearance, heights = describe_appearance(candidates, leads, envelopes, shapes)
    evidence = judge(ROUNDS[0], candidates, appearance)
    hopeful = np.flatnonzero(evidence > _HOPELESS)
    candidates = candidates.at(hopeful)
    evidence, heights = evidence[hopeful], heights.take(hopeful, 0)
    is_beat = select_beats(candidates, evidence)

    examples = _clearest(candidates, evidence, is_beat)
    templates = learn_templates(shapes, examples, _SAME_TEMPLATE, _TEMPLATE_REACH)

    is_open = evidence < _SETTLED
    matches, candidates = match_templates(shapes, candidates, templates, is_open)
    misfit = np.full(len(evidence), _SETTLED_MISFIT)
    misfit[is_open] = matches[:, BEST_MISFIT]
    features = np.hstack([appearance[hopeful[is_open], :N_SUMMARY], matches])

    for name in ROUNDS[1:]:
        context = describe_context(
            shapes, candidates, Judged(evidence, is_beat, heights, misfit), is_open
        )
        evidence[is_open] = fresh = judge(
            name, candidates.where(is_open), np.hstack([features, context])
        )
        is_beat = select_beats(candidates, evidence)
        is_open[is_open] = is_still_open = np.abs(fresh) < _SETTLED
        features = features.compress(is_still_open, 0)
    evidence += _CUT_OFF * _are_at_ends(candidates, leads)
    is_beat = select_beats(candidates, evidence)
    is_beat[is_beat] = is_supported(candidates.where(is_beat), evidence[is_beat], shapes.shape[1])
    return Findings(leads, in_band(leads, SHARP_BAND), shapes, candidates, evidence, is_beat)


def mark_leads(found: Findings) -> np.ndarray:
    """Return the mark of each lead's own beats, or -1 where that is cut off: stage 8."""
    shapes = steadier_band(found.fuller, found.shapes)
    return mark_peaks(found.leads, shapes, found.candidates.where(found.is_beat))


def join_leads(found: Findings, marks: np.ndarray, n_leads: int) -> list[np.ndarray]:
    """Return the peaks of each ``n_leads`` rows together: stage 9."""
    if n_leads > 1:
        peaks = fuse_leads(
            found.leads, n_leads, found.candidates, found.evidence, found.is_beat, marks
        )
    else:
        peaks = Events(marks, found.candidates.where(found.is_beat).starts).where(marks >= 0)
    return [peaks.times[start:stop] for start, stop in pairwise(peaks.starts.tolist())]
