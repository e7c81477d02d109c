"""Evidence for beats of known shape, from matched filters that whiten the local noise.

A matched filter is optimal in white noise only, and motion artefact is far from white. So signal
and templates first pass through a prediction-error filter, fitted anew every few seconds.
"""

from typing import NamedTuple

import numpy as np

from .._numeric.compile import helper, kernel
from .._numeric.fir import copy_span, correlate, dot
from ._lead import Lead
from ._maxima import peaks_above
from ._selection import LEAST_EVIDENCE
from ._templates import Templates

_SEGMENT_DURATION = 8.0
_WHITENING_DURATION = 0.05
# White noise at this share of the beats' power is assumed throughout, so that whitening leaves a
# clean signal nearly as it is.
_WHITE_FLOOR = 0.033
_BACKGROUND_DURATION = 3.0
_RARITY_WEIGHT = 0.45


class _Likelihood(NamedTuple):
    """A Student-t model of what is left in a window, with and without a beat taken out.

    Its heavy tails make a large artefact count by its shape, not by its size.
    """

    weight: float
    background_weight: float
    amplitude_weight: float
    threshold: float
    least_evidence: float


_LIKELIHOOD = _Likelihood(
    weight=4.0,
    background_weight=0.5,
    amplitude_weight=0.78,
    threshold=2.0,
    least_evidence=LEAST_EVIDENCE,
)


@helper
def _local_background(energy: np.ndarray, hop: int, reach: int, out: np.ndarray) -> None:
    """Write a running power mean of order -1/4, which the beats hardly raise."""
    count = (len(energy) + hop - 1) // hop
    totals = np.zeros(count + 1)
    for i in range(count):
        totals[i + 1] = totals[i] + 1 / np.sqrt(np.sqrt(energy[i * hop] + 1e-300))
    for i in range(count):
        first, last = max(i - reach, 0), min(i + reach + 1, count)
        out[i] = ((last - first) / (totals[last] - totals[first])) ** 4


@helper
def _fit_whitener(samples: np.ndarray, white_power: float, taps: np.ndarray) -> None:
    """Write the prediction-error filter of ``samples``, by Levinson's recursion."""
    order = len(taps) - 1
    covariance, forward = np.zeros(order + 1), np.zeros(order + 1)
    for lag in range(order + 1):
        covariance[lag] = dot(samples[: len(samples) - lag], samples[lag:]) / len(samples)
    error, forward[0] = covariance[0] * (1 + 1e-9) + white_power + 1e-300, 1.0
    for m in range(1, order + 1):
        reflection = 0.0
        for i in range(m):
            reflection -= forward[i] * covariance[m - i] / error
        for i in range(m // 2 + 1):
            low, high = forward[i], forward[m - i]
            forward[i], forward[m - i] = low + reflection * high, high + reflection * low
        error *= 1 - reflection**2
    for i in range(order + 1):
        taps[i] = forward[order - i]


@helper
def _score_segment(
    samples: np.ndarray,
    whitener: np.ndarray,
    shapes: np.ndarray,
    priors: np.ndarray,
    gains: np.ndarray,
    cell: int,
    reach: int,
    model: _Likelihood,
    first: int,
    found: np.ndarray,
) -> int:
    """Write a row of time, evidence and template for each peak of a response. Return how many.

    ``samples`` covers one more position on either side, so that peaks can be told at the borders.
    """
    length = shapes.shape[1] - len(whitener) + 1
    white = np.empty(len(samples) - len(whitener) + 1, np.float32)
    squares, template = np.empty(len(white), np.float32), np.empty(length, np.float32)
    count = len(white) - length + 1
    energy, response = np.empty(count, np.float32), np.empty(count, np.float32)
    background = np.empty(count)
    correlate(samples, whitener, white)
    for i in range(len(white)):
        squares[i] = white[i] * white[i]
    for i in range(length):
        template[i] = 1
    correlate(squares, template, energy)
    _local_background(energy, 2 * cell, reach, background)
    least_gain = min(gains[first // cell], gains[(first + count - 3) // cell])
    peaks, n_found = np.empty(count, np.int64), 0
    for k in range(len(shapes)):
        correlate(shapes[k], whitener, template)
        norm = np.sqrt(dot(template, template) + 1e-300)
        correlate(white, template, response)
        least = 0.3 * norm * norm * least_gain
        for i in peaks[: peaks_above(response, least, peaks)]:
            time, left, here, right = first + i - 1, response[i - 1], response[i], response[i + 1]
            # The vertex of a parabola makes up for the beat falling between samples.
            size = (here + (right - left) ** 2 / (8 * (2.0 * here - left - right))) / norm
            misfit = max(energy[i] - size**2, 0.01 * energy[i])
            misfit += model.amplitude_weight * (size - norm * gains[time // cell]) ** 2
            floor = model.background_weight * background[i // (2 * cell)]
            score = model.weight * np.log((floor + energy[i]) / (floor + misfit))
            score += priors[k] - model.threshold
            found[n_found, 0], found[n_found, 1], found[n_found, 2] = time, score, k
            n_found += score > model.least_evidence
    return n_found


@kernel
def _match(
    x: np.ndarray,
    taps: np.ndarray,
    shapes: np.ndarray,
    front: int,
    order: int,
    width: int,
    white_floor: float,
    priors: np.ndarray,
    gains: np.ndarray,
    cell: int,
    reach: int,
    model: _Likelihood,
) -> np.ndarray:
    # Peaks never touch, so this holds them all. Only the part that is used takes up memory.
    found, n_found = np.empty((len(shapes) * (len(x) // 2 + len(x) // width + 2), 3)), 0
    whitener = np.empty(order + 1, np.float32)
    for start in range(0, len(x), width):
        samples = np.empty(min(width, len(x) - start) + shapes.shape[1] + 1, np.float32)
        raw = np.empty(len(samples) + len(taps) - 1, np.float32)
        copy_span(x, start - front - len(taps) // 2, raw)
        correlate(raw, taps, samples)
        _fit_whitener(samples, white_floor * gains[start // cell] ** 2, whitener)
        n_found += _score_segment(
            samples, whitener, shapes, priors, gains, cell, reach, model, start, found[n_found:]
        )
    return found[:n_found]


def match_templates(
    lead: Lead, taps: np.ndarray, templates: Templates, gains: np.ndarray, cell: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the time, evidence and template of each match in the lead, filtered by ``taps``.

    ``gains`` holds, for each cell, the size that beats should have relative to the templates.
    """
    n_times, order = len(lead.working), round(_WHITENING_DURATION * lead.rate)
    n_segments = max(1, round(n_times / (_SEGMENT_DURATION * lead.rate)))
    lead_in, lead_out = order - order // 2, order // 2
    end = templates.shapes.shape[1] - templates.margin
    times, evidence, which = _match(
        lead.working,
        taps,
        templates.shapes[:, templates.margin - lead_in : end + lead_out].astype(
            np.float32, order="C"
        ),
        1 + templates.before + lead_in,
        order,
        -(-n_times // n_segments),
        _WHITE_FLOOR * np.mean(templates.shapes[0] ** 2),
        _RARITY_WEIGHT * np.log(templates.counts / templates.counts[0]),
        gains,
        cell,
        round(_BACKGROUND_DURATION * lead.rate / (4 * cell)),
        _LIKELIHOOD,
    ).T
    return times.astype(np.int64), evidence, which.astype(np.int64)
