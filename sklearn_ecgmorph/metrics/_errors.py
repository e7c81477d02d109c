"""The error measures of Taouli and Bereksi-Reguig (2010) and of Zhang et al."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._conditioning import lead_pairs, pooled, ratio


@dataclass(frozen=True)
class SignalErrors:
    """How far a filtered signal is from a reference.

    Taouli and Bereksi-Reguig multiply their mean squared errors by 100; these are plain. A ratio
    with a zero denominator is infinity, or 0 if there is no error either.

    Attributes
    ----------
    mse, rmse : float
        Mean squared error in mV squared, and its root in mV.
    normalized_mse : float
        Sum of squared errors over the reference's sum of squares.
    correlation : float
        Pearson's, with each lead's own mean removed. NaN if either signal is constant.
    relative_mad, relative_maxd, relative_rmse : float
        Mean absolute, greatest and root mean squared error, as shares of each reference lead's
        peak-to-peak range: the MAD, MaxD and RMSE of Zhang et al.
    """

    mse: float
    rmse: float
    normalized_mse: float
    correlation: float
    relative_mad: float
    relative_maxd: float
    relative_rmse: float


def signal_errors(reference: Any, filtered: Any) -> SignalErrors:
    """Measure the error of a filtered signal, over all samples outside gaps.

    Parameters
    ----------
    reference, filtered : array-like of shape (n_times,), or any form of X
        In mV.

    Returns
    -------
    SignalErrors

    Examples
    --------
    >>> errors = signal_errors([0, 4, 0, 0], [0, 2, 0, 0])
    >>> errors.rmse, errors.relative_maxd, errors.correlation
    (1.0, 0.5, 1.0)
    """
    sums, greatest = [], 0.0
    for a, b in lead_pairs(reference, filtered):
        error, span = np.abs(a - b), np.ptp(a)
        squared, a_centred, b_centred = error @ error, a - a.mean(), b - b.mean()
        relative = ratio(error.sum(), span, 0.0), ratio(squared, span**2, 0.0)
        moments = (
            a_centred @ b_centred,
            a_centred @ a_centred * (span > 0),
            b_centred @ b_centred * (np.ptp(b) > 0),
        )
        sums.append((len(a), squared, a @ a, *relative, *moments))
        greatest = max(greatest, ratio(error.max(), span, 0.0))
    count, squared, power, absolute, relative_squared, cross, a_spread, b_spread = pooled(sums)
    spread = np.sqrt(a_spread * b_spread)
    return SignalErrors(
        mse=float(squared / count),
        rmse=float(np.sqrt(squared / count)),
        normalized_mse=ratio(squared, power, 0.0),
        correlation=float(cross / spread) if spread else np.nan,
        relative_mad=float(absolute / count),
        relative_maxd=greatest,
        relative_rmse=float(np.sqrt(relative_squared / count)),
    )
