"""How well a filter recovered a signal.

Each function takes one signal or several, in any form that the estimators take. Sums run over all
samples of all signals, leaving out gaps.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._input.checks import check_flag
from .._input.samples import as_samples
from .._input.signals import Signals, is_one_signal


def lead_pairs(true: Any, estimate: Any) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the present samples of each lead of both, as float64."""
    truths, estimates = (
        Signals([as_samples(X)] if is_one_signal(X) else X, name)
        for X, name in ((true, "the truth"), (estimate, "the estimate"))
    )
    if len(truths) != len(estimates):
        raise ValueError(f"The truth has {len(truths)} signals and the estimate {len(estimates)}.")
    for index, (a, b) in enumerate(zip(truths, estimates, strict=True)):
        if a.shape != b.shape:
            raise ValueError(
                f"Signal {index} has shape {a.shape} in the truth but {b.shape} in the estimate."
            )
        for lead, other in zip(np.atleast_2d(a), np.atleast_2d(b), strict=True):
            gaps = np.isnan(lead)
            if (gaps != np.isnan(other)).any():
                raise ValueError(
                    f"Signal {index} has NaN at different samples in the truth and the estimate. "
                    "Mark the same gaps in both."
                )
            if gaps.any():
                lead, other = lead[~gaps], other[~gaps]
            if lead.size:
                yield lead.astype(np.float64, copy=False), other.astype(np.float64, copy=False)


def pooled(per_lead: list[tuple[Any, ...]]) -> np.ndarray:
    """Add up the sums of all leads."""
    if not per_lead:
        raise ValueError("There is nothing to score: every sample is NaN.")
    return np.sum(per_lead, axis=0)


def ratio(numerator: float, denominator: float, if_both_zero: float) -> float:
    """Divide, giving infinity for a zero denominator."""
    if denominator:
        return float(numerator / denominator)
    return np.inf if numerator else if_both_zero


def _magnitude(x: np.ndarray, ignore_offset: bool) -> float:
    """Return ``sum|x|``, or its least value over all offsets, which is that about the median."""
    return np.abs(x - np.median(x) if check_flag(ignore_offset, "ignore_offset") else x).sum()


def _power(x: np.ndarray, ignore_offset: bool) -> float:
    """Return ``sum(x**2)``, or its least value over all offsets, which is that about the mean."""
    return np.square(x - x.mean() if check_flag(ignore_offset, "ignore_offset") else x).sum()


def _magnitude_ratio(true: Any, estimate: Any, ignore_offset: bool) -> float:
    sums = [
        (_magnitude(b, ignore_offset), _magnitude(a, ignore_offset))
        for a, b in lead_pairs(true, estimate)
    ]
    removed, added = pooled(sums)
    return ratio(removed, added, 1.0)


def baseline_correction_ratio(
    true_baseline: Any, removed_baseline: Any, *, ignore_offset: bool = False
) -> float:
    """Return the BCR of Sun et al. (2002): ``sum|removed| / sum|true|``.

    It is ideally 1, and passes 1 when too much is removed.

    Parameters
    ----------
    true_baseline, removed_baseline : array-like of shape (n_times,), or any form of X
        In mV.
    ignore_offset : bool, default=False
        Take each lead's median off both, as the scorers do. False is the paper's value.

    Returns
    -------
    float
        With no true baseline, 1 if nothing was removed and else infinity.

    Examples
    --------
    >>> baseline_correction_ratio([1, -1, 2], [1, -1, 1])
    0.75
    """
    return _magnitude_ratio(true_baseline, removed_baseline, ignore_offset)


def noise_suppression_ratio(
    true_noise: Any, removed_noise: Any, *, ignore_offset: bool = False
) -> float:
    """Return the NSR of Sun et al. (2002): ``sum|removed| / sum|true|``.

    It is ideally 1, and passes 1 when too much is removed.

    Parameters
    ----------
    true_noise, removed_noise : array-like of shape (n_times,), or any form of X
        In mV.
    ignore_offset : bool, default=False
        Take each lead's median off both, as the scorers do. False is the paper's value.

    Returns
    -------
    float
        With no true noise, 1 if nothing was removed and else infinity.
    """
    return _magnitude_ratio(true_noise, removed_noise, ignore_offset)


def signal_distortion_ratio(clean: Any, filtered: Any, *, ignore_offset: bool = False) -> float:
    """Return the SDR of Sun et al. (2002): ``sum|clean - filtered| / sum|filtered|``.

    Parameters
    ----------
    clean, filtered : array-like of shape (n_times,), or any form of X
        In mV.
    ignore_offset : bool, default=False
        Take each lead's median off the error and the output, as the scorers do.

    Returns
    -------
    float
        Lower is better. If ``filtered`` is all zeros it is infinity, or 0 if ``clean`` is too.

    Examples
    --------
    >>> signal_distortion_ratio([1, 2, 3], [1, 2, 1])
    0.5
    """
    sums = [
        (_magnitude(a - b, ignore_offset), _magnitude(b, ignore_offset))
        for a, b in lead_pairs(clean, filtered)
    ]
    error, kept = pooled(sums)
    return ratio(error, kept, 0.0)


def signal_to_noise_ratio(
    clean: Any, filtered: Any, *, centered: bool = False, ignore_offset: bool = False
) -> float:
    """Return the SNR: ``10 log10(sum(clean**2) / sum((clean - filtered)**2))``.

    Parameters
    ----------
    clean, filtered : array-like of shape (n_times,), or any form of X
        In mV.
    centered : bool, default=False
        Take each clean lead's mean off the numerator. False is Eq. 6 of Wang et al. (2012). True
        is Eq. 16 of Taouli and Bereksi-Reguig (2010), which prints its numerator twice; the
        denominator is read as the error.
    ignore_offset : bool, default=False
        Take each lead's mean off both the clean signal and the error, as the scorers do.

    Returns
    -------
    float
        In dB. Infinity without error; minus infinity for an error on a signal of zeros.

    Examples
    --------
    >>> signal_to_noise_ratio([10, 0], [9, 0])
    20.0
    """
    sums = [
        (_power(a, bool(centered) or ignore_offset), _power(a - b, ignore_offset))
        for a, b in lead_pairs(clean, filtered)
    ]
    power, error = pooled(sums)
    quotient = ratio(power, error, np.inf)
    return float(10 * np.log10(quotient)) if quotient else -np.inf
