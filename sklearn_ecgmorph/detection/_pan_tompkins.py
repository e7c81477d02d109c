"""The decision rules of Pan and Tompkins (1985), for detectors with one fixed response."""

from collections.abc import Sequence

import numpy as np

from .._numeric.compile import kernel
from .._numeric.smoothing import correlate_spaced
from ..morphology import dilation
from ._lead import Lead
from ._levels import measure_levels
from ._marking import mark_in_leads

_REFRACTORY, _T_WAVE_WITHIN = 0.2, 0.36
_LEARNING_DURATION = 8.0


@kernel
def _threshold_peaks(
    times: np.ndarray, heights: np.ndarray, signal_level: float, noise_level: float, rate: float
) -> np.ndarray:
    """Return which peaks are beats."""
    is_beat = np.zeros(len(times), np.bool_)
    last, missed, mean_interval = -1, -1, rate
    i, waiting_since = 0, 0.0
    while i < len(times):
        threshold = noise_level + 0.25 * (signal_level - noise_level)
        overdue = times[i] - waiting_since > 1.66 * mean_interval
        beat, weight = -1, 0.125
        if overdue and missed >= 0 and heights[missed] > 0.5 * threshold:
            beat, weight = missed, 0.25
        else:
            if overdue:
                # Without this decay, one huge artefact would silence the detector for good.
                signal_level = max(0.5 * signal_level, 4 * noise_level)
                waiting_since = float(times[i])
            is_t_wave = last >= 0 and times[i] - times[last] < _T_WAVE_WITHIN * rate
            is_t_wave = is_t_wave and heights[i] < 0.5 * heights[last]
            if heights[i] > threshold and not is_t_wave:
                beat = i
            else:
                noise_level += 0.125 * (min(heights[i], threshold) - noise_level)
                if not is_t_wave and (missed < 0 or heights[i] > heights[missed]):
                    missed = i
        if beat >= 0:
            is_beat[beat] = True
            signal_level += weight * (min(heights[beat], 2 * signal_level) - signal_level)
            if last >= 0:
                mean_interval += 0.125 * (min(times[beat] - times[last], 2 * rate) - mean_interval)
            i, last, missed, waiting_since = beat, beat, -1, float(times[beat])
        i += 1
    return is_beat


def threshold_responses(leads: Sequence[Lead], responses: Sequence[np.ndarray]) -> np.ndarray:
    """Return the marks of the beats in the leads' full-rate responses.

    Several leads are summed, each scaled to its beats and weighted by its local contrast.
    """
    first = leads[0]
    at = np.minimum(np.round(np.arange(len(first.working)) * first.stride), len(first.samples) - 1)
    at = at.astype(np.int64)
    heights = [dilation(np.abs(response), int(first.stride) | 1)[at] for response in responses]
    levels = [measure_levels(lead, h**2) for lead, h in zip(leads, heights, strict=True)]
    cells = np.arange(len(at)) // levels[0].cell
    scaled = [h / own.typical_signal for h, own in zip(heights, levels, strict=True)]
    weights = np.array(
        [
            np.minimum(own.signal / own.noise, 50)[cells] ** 2 * lead.is_present(at)
            for lead, own in zip(leads, levels, strict=True)
        ]
    )
    total = (weights * scaled).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-9)
    # Smoothing parts the plateaus of a quantised response.
    total = correlate_spaced(total, np.array([0.25, 0.5, 0.25]))
    tops = dilation(total, 2 * round(_REFRACTORY * first.rate) - 1)
    times = np.flatnonzero((total == tops) & (total > 1e-3))
    times = times[np.diff(times, prepend=-np.inf) >= _REFRACTORY * first.rate]
    if not len(times):
        return times
    start = total[times[0] : times[0] + round(_LEARNING_DURATION * first.rate)]
    initial_signal = min(float(start.max()), 1.0)
    initial_noise = min(float(np.median(start)), 0.5 * initial_signal)
    times = times[_threshold_peaks(times, total[times], initial_signal, initial_noise, first.rate)]

    best = weights.sum(axis=1).argmax()
    source = np.where(weights[best, times] > 0, best, weights[:, times].argmax(axis=0))
    return mark_in_leads(leads, source, times, np.zeros_like(times))
