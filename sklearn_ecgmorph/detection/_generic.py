"""Evidence for beats of unknown shape, from generic QRS filters and adaptive thresholds.

Evidence is on the scale of a log-likelihood ratio. Here it is the margin by which a peak clears the
stricter of two thresholds, one tied to the signal level and one to the noise level.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._numeric.fir import band_pass, band_power, hann
from ._lead import Lead
from ._levels import Levels, measure_levels
from ._maxima import local_maxima


class Band(NamedTuple):
    """A generic QRS filter and its thresholds."""

    low: float  # Hz
    high: float
    integration: float  # s
    of_signal: float  # threshold, as a share of the signal level
    of_noise: float  # threshold, as a multiple of the noise level
    slope: float  # evidence per e-fold above the signal threshold
    cap: float  # the most evidence that height alone gives
    distrust: float  # evidence lost per e-fold of noise


NARROW = Band(9.5, 40.0, 0.27, of_signal=0.23, of_noise=2.0, slope=3.7, cap=5.2, distrust=1.55)
WIDE = Band(5.5, 15.0, 0.15, of_signal=0.5, of_noise=1.4, slope=3.5, cap=5.2, distrust=0.9)

_FILTER_DURATION = 0.3
_NOISE_SLOPE = 5.8
# In a long pause the signal level sinks to the P waves or the noise, but no lower than this share.
_SIGNAL_FLOOR = 0.2
# Height alone is fully trusted above this ratio of signal to noise level.
_TRUSTED_CONTRAST = 39.0
# Peaks beyond this multiple of the usual beat are more and more likely artefacts.
_TOWERING, _TOWERING_SLOPE = 3.8, 2.0


@dataclass(frozen=True)
class BandPeaks:
    """The power in one band of a lead, at the working rate, and its peaks."""

    taps: np.ndarray
    power: np.ndarray
    levels: Levels
    times: np.ndarray
    margin: np.ndarray
    towering: np.ndarray

    def height(self, times: np.ndarray) -> np.ndarray:
        """Return the envelope at ``times``."""
        return np.sqrt(self.power[times], dtype=float)


def find_band_peaks(lead: Lead, band: Band) -> BandPeaks:
    """Filter, square and integrate, then weigh each peak against the thresholds."""
    taps = band_pass(band.low, band.high, _FILTER_DURATION, lead.rate)
    power = band_power(lead.working, taps, hann(band.integration * lead.rate))
    levels = measure_levels(lead, power)
    signal = np.maximum(levels.signal, _SIGNAL_FLOOR * levels.typical_signal)

    floors = np.square(0.5 * band.of_signal * signal)
    times = local_maxima(power, floors, np.flatnonzero(levels.highest_power > floors), levels.cell)
    height, cells = np.sqrt(power[times], dtype=float), times // levels.cell
    above_signal = np.log(height / signal[cells])
    above_noise = np.log(height / (band.of_noise * levels.noise[cells]))
    margin = np.minimum(
        band.slope * (above_signal - np.log(band.of_signal)), _NOISE_SLOPE * above_noise
    )
    # The cap rises a little, so that the taller of two close peaks wins.
    margin = np.minimum(margin, band.cap + 0.3 * above_signal)
    towering = np.log(np.maximum(1, height / (_TOWERING * levels.typical_signal)))
    return BandPeaks(taps, power, levels, times, margin, towering)


def noisiness(levels: Levels, times: np.ndarray) -> np.ndarray:
    """Return by how many e-folds the contrast at ``times`` falls short of a clean lead's."""
    cells, typical = times // levels.cell, levels.typical_signal
    contrast = np.clip(levels.signal[cells], _SIGNAL_FLOOR * typical, typical) / levels.noise[cells]
    return np.log(np.maximum(1, _TRUSTED_CONTRAST / contrast))


def generic_evidence(peaks: BandPeaks, band: Band, levels: Levels) -> np.ndarray:
    """Return the peaks' margins, less a discount that grows with the noise in ``levels``."""
    discount = band.distrust * noisiness(levels, peaks.times)
    return peaks.margin - discount - _TOWERING_SLOPE * peaks.towering
