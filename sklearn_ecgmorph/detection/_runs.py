"""Evidence for runs of beats that have no template, as in a burst of ventricular tachycardia.

Such a run is too rare to be learnt, and so dense that it raises the noise level it is judged by.
Its beats resemble each other, however, so each serves as the template of the next.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._numeric.fir import windows
from ._lead import Lead
from ._selection import Candidates

_SHORTEST, _LONGEST = 0.2, 0.7
_REACH, _MAX_SHIFT = 0.13, 0.04
_LEAST_EVIDENCE = -1.5
# Evidence grows from zero at this share of unexplained energy, up to a limit.
_MAX_MISFIT, _SLOPE, _LIMIT = 0.17, 4.0, 5.0


def run_evidence(lead: Lead, candidates: Candidates) -> np.ndarray:
    """Return the extra evidence of each candidate that resembles the one just before or after."""
    plausible = np.flatnonzero(candidates.evidence > _LEAST_EVIDENCE)
    first, second = plausible[:-1], plausible[1:]
    seconds = (candidates.times[second] - candidates.times[first]) / lead.rate
    unmatched = candidates.polarities == 0
    paired = unmatched[first] & unmatched[second] & (seconds > _SHORTEST) & (seconds < _LONGEST)
    first, second = first[paired], second[paired]

    reach, shift = round(_REACH * lead.rate), round(_MAX_SHIFT * lead.rate)
    earlier = windows(lead.working, candidates.times[first], reach, reach)[:, None]
    later = windows(lead.working, candidates.times[second], reach + shift, reach + shift)
    later = sliding_window_view(later, 2 * reach + 1, axis=1)
    misfit = (later - earlier).var(axis=2) / (later.var(axis=2) + earlier.var(axis=2) + 1e-30)
    bonus = np.clip(-_SLOPE * np.log(misfit.min(axis=1) / _MAX_MISFIT + 1e-9), 0, _LIMIT)
    evidence = np.zeros(len(unmatched))
    evidence[first] = bonus
    evidence[second] = np.maximum(evidence[second], bonus)
    return evidence
