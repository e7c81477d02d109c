"""Signal and noise levels, as running quantiles that look both ways.

Pan and Tompkins track both with running means of past peaks. A centred quantile needs no time to
learn, ignores an artefact, and follows a step in amplitude at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..morphology import dilation
from ..morphology._compile import kernel
from ._lead import Lead

# Levels are kept once per cell of about this duration.
_CELL_DURATION = 0.065
_NOISE_QUANTILE, _NOISE_DURATION = 0.3, 2.1
# At 30 bpm, a stretch this long still holds a beat.
_BEAT_SPACING = 1.9
# Long enough that a pause of 6 s is a minority.
_SIGNAL_DURATION = 12.0
# The quiet part of a lead is its better half, or less if that much does not reach this contrast.
_QUIET_CONTRAST, _QUIET_MIN_DURATION = 6.0, 20.0


@dataclass(frozen=True)
class Levels:
    """The height of the beats and of the noise floor in an envelope, per cell."""

    cell: int
    highest_power: np.ndarray
    signal: np.ndarray
    noise: np.ndarray
    is_quiet: np.ndarray
    typical_signal: float


@kernel
def _summarise_cells(power: np.ndarray, cell: int, mean: np.ndarray, top: np.ndarray) -> None:
    for i in range(len(mean)):
        total = highest = 0.0
        for k in range(i * cell, min((i + 1) * cell, len(power))):
            total += power[np.uint64(k)]
            highest = max(highest, power[np.uint64(k)])
        mean[i], top[i] = total / cell, highest


def _running(values: np.ndarray, quantile: float, size: float, thin: int) -> np.ndarray:
    """Return a running quantile of every ``thin``-th value, stretched back to the full length."""
    thinned = values[::thin]
    size = min(int(size / thin), 2 * len(thinned) - 1) | 1
    result = ndimage.rank_filter(thinned, int(quantile * size), size, mode="reflect")
    return np.repeat(result, thin)[: len(values)]


def measure_levels(lead: Lead, power: np.ndarray) -> Levels:
    """Measure the levels of an envelope, given as its square at the working rate."""
    cell = round(_CELL_DURATION * lead.rate)
    per_second = lead.rate / cell
    mean, top = np.empty((2, -(-len(power) // cell)))
    _summarise_cells(power, cell, mean, top)
    highest_power = top
    # Gaps are cut out, so that they do not pass for quiet signal.
    present = (
        lead.is_present(np.arange(len(mean)) * (cell * lead.stride)) if len(lead.gaps) else None
    )
    if present is not None and present.any():
        mean, top = mean[present], top[present]
    noise = np.sqrt(_running(mean, _NOISE_QUANTILE, _NOISE_DURATION * per_second, 3))
    tops = dilation(top, int(_BEAT_SPACING * per_second) | 1)
    signal = np.sqrt(_running(tops, 0.5, _SIGNAL_DURATION * per_second, 6))
    # A floor far below any real noise keeps ratios finite on synthetic signals.
    floor = 1e-6 * np.median(signal[::16]) + 1e-30
    signal, noise = np.maximum(signal, floor), np.maximum(noise, floor)

    contrast = signal / noise
    ranked = np.sort(contrast[::16])
    best = ranked[-min(len(ranked) // 2 + 1, int(_QUIET_MIN_DURATION * per_second / 16))]
    is_quiet = contrast >= max(ranked[len(ranked) // 2], min(_QUIET_CONTRAST, 0.7 * best))
    typical = float(np.median(signal[::16][is_quiet[::16]]))
    if present is not None and present.any():
        nearest = np.maximum(np.cumsum(present) - 1, 0)
        signal, noise, is_quiet = signal[nearest], noise[nearest], is_quiet[nearest] & present
    return Levels(cell, highest_power, signal, noise, is_quiet, typical)
