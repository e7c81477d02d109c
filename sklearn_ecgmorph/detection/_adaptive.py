"""The adaptive detector's steps on one lead, from generic filters to its own templates."""

from dataclasses import replace

import numpy as np

from .._numeric.compile import kernel
from .._numeric.fir import band_pass
from ._generic import NARROW, WIDE, BandPeaks, find_band_peaks, generic_evidence, noisiness
from ._lead import Lead
from ._marking import locate_template_peaks
from ._matching import match_templates
from ._runs import run_evidence
from ._selection import LEAST_EVIDENCE, Candidates, select_by_evidence
from ._templates import MAX_EXAMPLES, average_clusters, cluster_beats, spread

# Templates keep more of the spectrum than the generic filters, since whitening will weigh it.
_TEMPLATE_BAND, _TEMPLATE_FILTER_DURATION = (3.0, 38.0), 0.35
_MIN_QUIET_BEATS = 16
# Noise only ever raises the signal level, so the gain follows it down, this far, and never up.
_MIN_GAIN, _USUAL_QUANTILE = 0.08, 0.7
# Candidates this close are one wave. A match this strong tells where that wave's R peak is.
_SAME_WAVE, _ANCHOR_EVIDENCE = 0.05, 2.0


@kernel
def _merge_waves(
    times: np.ndarray, evidence: np.ndarray, polarities: np.ndarray, reach: int, anchor: float
) -> np.ndarray:
    """Return, for each candidate that tops its neighbours, its index and that of its best match."""
    pairs, count, first = np.empty((len(times), 2), np.int64), 0, 0
    for i in range(len(times)):
        while times[i] - times[first] > reach:
            first += 1
        is_best, match, match_evidence = True, i, anchor
        for j in range(first, len(times)):
            if times[j] - times[i] > reach:
                break
            is_best &= evidence[j] < evidence[i] or (evidence[j] == evidence[i] and j >= i)
            if polarities[j] and evidence[j] > match_evidence:
                match, match_evidence = j, evidence[j]
        pairs[count, 0], pairs[count, 1] = i, match
        count += is_best
    return pairs[:count]


def _describe(
    narrow: BandPeaks, wide: BandPeaks, times: np.ndarray, evidence: np.ndarray, signs: np.ndarray
) -> Candidates:
    noise = noisiness(narrow.levels, times)
    return Candidates(times, evidence, narrow.height(times), wide.height(times), signs, noise)


def _example_beats(narrow: BandPeaks, wide: BandPeaks, rate: float) -> np.ndarray:
    """Return the times of beats to learn from: found by height alone, where the lead is quiet."""
    times = narrow.times
    peaks = _describe(narrow, wide, times, narrow.margin, np.zeros_like(times))
    beats = times[select_by_evidence(peaks, rate)]
    quiet = beats[narrow.levels.is_quiet[beats // narrow.levels.cell]]
    return spread(quiet if len(quiet) >= _MIN_QUIET_BEATS else beats, MAX_EXAMPLES)


def find_plain_beats(lead: Lead) -> np.ndarray:
    """Return the times of the beats that the narrow generic filter finds alone, which is quick."""
    narrow = find_band_peaks(lead, NARROW)
    return _example_beats(narrow, narrow, lead.rate)


def _template_candidates(
    lead: Lead, narrow: BandPeaks, examples: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the time of the R peak, the evidence and the polarity of each match."""
    taps = band_pass(*_TEMPLATE_BAND, _TEMPLATE_FILTER_DURATION, lead.rate)
    clusters = cluster_beats(lead, examples, narrow.taps)
    usual_height = np.quantile(narrow.height(clusters[0]), _USUAL_QUANTILE) + 1e-30
    gains = np.clip(narrow.levels.signal / usual_height, _MIN_GAIN, 1)
    templates = average_clusters(lead, clusters, taps, gains, narrow.levels.cell)
    times, evidence, which = match_templates(lead, taps, templates, gains, narrow.levels.cell)
    centre = templates.margin + templates.before
    peaks = locate_template_peaks(templates.shapes, centre, lead.rate)
    return np.clip(times + peaks[which, 0], 0, len(lead.working) - 1), evidence, peaks[which, 1]


def find_candidates(lead: Lead) -> Candidates:
    """Collect the candidates of the generic filters and of the lead's own templates."""
    bands = (NARROW, WIDE)
    narrow, wide = found = [find_band_peaks(lead, band) for band in bands]
    sources = [
        (peaks.times, generic_evidence(peaks, band, narrow.levels), np.zeros_like(peaks.times))
        for peaks, band in zip(found, bands, strict=True)
    ]
    examples = _example_beats(narrow, wide, lead.rate)
    # A template made from one peak would match that peak, whatever it is.
    if len(examples) > 1:
        sources.append(_template_candidates(lead, narrow, examples))
    times, evidence, polarities = map(np.concatenate, zip(*sources, strict=True))
    order = np.flatnonzero(evidence > LEAST_EVIDENCE)
    order = order[times[order].argsort(kind="stable")]
    reach = round(_SAME_WAVE * lead.rate)
    pairs = _merge_waves(times[order], evidence[order], polarities[order], reach, _ANCHOR_EVIDENCE)
    best, match = order[pairs[times[order[pairs[:, 1]]].argsort(kind="stable")]].T
    candidates = _describe(narrow, wide, times[match], evidence[best], polarities[match])
    return replace(candidates, evidence=candidates.evidence + run_evidence(lead, candidates))
