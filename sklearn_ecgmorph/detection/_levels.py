"""Signal and noise levels, as running quantiles that look both ways.

Pan and Tompkins track both with running means of past peaks. A centred quantile needs no time to
learn, ignores an artefact, and follows a step in amplitude at once.
"""

from dataclasses import dataclass

import numpy as np

from .._numeric.compile import kernel
from .._numeric.running import running_quantile
from ._lead import Lead

# Levels are kept once per cell of about this duration.
_CELL_DURATION = 0.065
# They change slowly, and are computed at every so many cells.
_NOISE_HOP, _SIGNAL_HOP, _RANKING_HOP = 3, 6, 16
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


@kernel
def _tallest_nearby(top: np.ndarray, reach: int, hop: int) -> np.ndarray:
    tallest = np.zeros(-(-len(top) // hop))
    for i in range(len(tallest)):
        for value in top[max(i * hop - reach, 0) : i * hop + reach + 1]:
            tallest[i] = value if value > tallest[i] else tallest[i]
    return tallest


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
    width = _NOISE_DURATION * per_second / _NOISE_HOP
    noise = running_quantile(mean[::_NOISE_HOP], width, _NOISE_QUANTILE)
    noise = np.sqrt(noise).repeat(_NOISE_HOP)[: len(mean)]
    reach = int(_BEAT_SPACING * per_second) // 2
    tallest = _tallest_nearby(top, reach, _SIGNAL_HOP)
    signal = running_quantile(tallest, _SIGNAL_DURATION * per_second / _SIGNAL_HOP)
    signal = np.sqrt(signal).repeat(_SIGNAL_HOP)[: len(mean)]
    # A floor far below any real noise keeps ratios finite on synthetic signals.
    floor = 1e-6 * np.median(signal[::_RANKING_HOP]) + 1e-30
    signal, noise = np.maximum(signal, floor), np.maximum(noise, floor)

    contrast = signal / noise
    ranked = np.sort(contrast[::_RANKING_HOP])
    best = ranked[-min(len(ranked) // 2 + 1, int(_QUIET_MIN_DURATION * per_second / _RANKING_HOP))]
    is_quiet = contrast >= max(ranked[len(ranked) // 2], min(_QUIET_CONTRAST, 0.7 * best))
    typical = float(np.median(signal[::_RANKING_HOP][is_quiet[::_RANKING_HOP]]))
    if present is not None and present.any():
        nearest = np.maximum(np.cumsum(present) - 1, 0)
        signal, noise, is_quiet = signal[nearest], noise[nearest], is_quiet[nearest] & present
    return Levels(cell, highest_power, signal, noise, is_quiet, typical)
