"""Stage 8: the sway of walking and running, which is as fast as T waves but not locked to them."""

import numpy as np

from .._numeric.fir import correlate_rows, hann
from ._baseline import Baselines
from ._prediction import predict_beats

# In Hz: the band of the steps. Flutter is faster.
_BAND = 1.1, 3.8
# From the first share of the ECG's power to the second, what is unexplained there counts as sway.
# Without noise, that share seldom reaches the first.
_SHARES = 0.06, 0.14
# Where a beat has more than this share in its own model, it is too unlike the others to tell.
_UNLIKE = 0.5
# In seconds: a Hann window that passes the steps and their harmonics.
_SMOOTHING = 0.09
# Beats on either side, over which the steps average out.
_REACH = 32


def measure_sway(
    rows: np.ndarray, beats: np.ndarray, own_share: np.ndarray, baselines: Baselines
) -> np.ndarray:
    """Return for each cell, from 0 to 1, how plainly it sways around the predicted beats."""
    unexplained = baselines.cells(rows - beats)
    slow, fast = (baselines.smooth(unexplained, cutoff) for cutoff in _BAND)
    is_predicted = baselines.cells(own_share) < _UNLIKE
    powers = np.square(fast - slow) * is_predicted, baselines.cells(np.square(beats))
    levels = baselines.steady(np.concatenate(powers))
    share = levels[: len(rows)] / levels[len(rows) :]
    return ((share - _SHARES[0]) / (_SHARES[1] - _SHARES[0])).clip(0, 1)


def fit_sway(levelled: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    """Return the slow part of what similar beats leave unexplained. A lone beat keeps its own."""
    window = hann(_SMOOTHING * rate)
    # The sway makes beats look unlike, so they are compared without it.
    sharp = levelled - correlate_rows(levelled, window)
    sharp -= correlate_rows(sharp, window)
    prediction = predict_beats(levelled, peaks, rate, _REACH, by_waves=False, compared=sharp)
    trust = 1 / (1 + (prediction.own_share / _UNLIKE) ** 8)
    return correlate_rows(trust * (levelled - prediction.others), window)
