"""Stage 7: the sway of walking and running, which is as fast as T waves but not locked to them.

Taking it out leaves little but the predicted beats, so it must be plain that it is no rhythm of the
heart, and that it cancels in the prediction.
"""

import numpy as np

from .._numeric.fir import correlate_rows, hann
from ._baseline import Fit
from ._cells import Cells
from ._prediction import predict_beats

# In Hz. Steps are slower than this, and flutter is faster.
_CUTOFF = 3.8
# Each of these pairs is a ramp from no sway to sway. First, the unexplained power below that as
# a share of the beats'. Without noise, it seldom reaches the ramp.
_OF_BEATS = 0.06, 0.14
# The unexplained power above the cutoff as a share of that below. A tachycardia has much, if
# not during a jolt then over so many seconds.
_FASTER, _AROUND_A_JOLT = (0.45, 0.25), 30.0
# The share of the beats' power that is too fast for a cell. Fibrillation has next to none.
_SHARP = 0.06, 0.1
# Steps that fall in with the heart for a while are predicted with it, so sway is taken to last for
# so many seconds.
_LASTING = 6.0
# But not through so many seconds that have under this share of the power on the ramp.
_QUIET_DURATION, _QUIET = 1.0, 0.25
# Among fewer beats than this, sway cancels only if it is rhythmic: with this share of its power
# within so many Hz.
_ENOUGH_BEATS, _RHYTHMIC, _RHYTHM_WIDTH = 24, 0.6, 0.3
# Where a beat has more than this share in its own model, it is too unlike the others to tell.
_UNLIKE = 0.5
# In seconds: a Hann window that passes the steps and their harmonics.
_SMOOTHING = 0.09
# Beats on either side, over which the steps average out.
_REACH = 48
# The nearest beats may share the phase of the steps, so their spread is no guide to outliers.
_FENCE = 30.0


def _ramp(values: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return np.clip((values - ends[0]) / (ends[1] - ends[0]), 0, 1)


def _is_rhythmic(steps: np.ndarray, cells: Cells) -> np.ndarray:
    spectra = np.square(np.abs(np.fft.rfft(steps * np.sqrt(np.hanning(steps.shape[1])))))
    width = max(round(_RHYTHM_WIDTH * steps.shape[1] / cells.per_second), 1)
    totals = spectra.cumsum(axis=1)
    strongest = (totals[:, width:] - totals[:, :-width]).max(axis=1, keepdims=True)
    return strongest > _RHYTHMIC * totals[:, -1:]


def measure_sway(fit: Fit, cells: Cells) -> np.ndarray:
    """Return for each cell, from 0 to 1, how plainly it sways around the predicted beats."""
    unexplained = cells.means(fit.remainder) * (1 - fit.outlier_share)
    steps = cells.smooth(unexplained, _CUTOFF)
    steady = cells.steady(steps**2)
    if (steady < _OF_BEATS[0] * fit.ecg_power).all():
        return np.zeros_like(steady)

    lasting = np.maximum(steady, cells.local(steady, _LASTING))
    present = np.minimum(lasting, cells.local(steps**2, _QUIET_DURATION) / _QUIET)
    faster = cells.steady(np.square(unexplained - steps)) / steady
    sharp = cells.steady(cells.power(fit.model) - cells.means(fit.model) ** 2)
    swaying = _ramp(present / fit.ecg_power, _OF_BEATS)
    swaying *= _ramp(np.maximum(faster, cells.median(faster, _AROUND_A_JOLT)), _FASTER)
    swaying *= _ramp(sharp / fit.ecg_power, _SHARP)
    if len(fit.prediction.peaks) < _ENOUGH_BEATS:
        swaying *= _is_rhythmic(steps, cells)
    return swaying


def fit_sway(levelled: np.ndarray, peaks: np.ndarray, human_fs: float) -> np.ndarray:
    """Return the slow part of what similar beats leave unexplained. A lone beat keeps its own."""
    window = hann(_SMOOTHING * human_fs)
    # The sway makes beats look unlike, so they are compared without it.
    sharp = levelled - correlate_rows(levelled, window)
    sharp -= correlate_rows(sharp, window)
    prediction = predict_beats(
        levelled, peaks, human_fs, _REACH, by_waves=False, compared=sharp, fence=_FENCE
    )
    trust = 1 / (1 + (prediction.own_share / _UNLIKE) ** 8)
    return correlate_rows(trust * (levelled - prediction.others), window)
