"""Multiresolution morphological decomposition (MMD), and its lifted form (LMMD)."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._execution.runs import filter_signal, filtered
from .._input.checks import check_count, check_flag
from .._input.samples import as_samples
from ._formula import open_close_mean

# The mean of a sample and the cubic spline through its neighbours at -3, -1, 1 and 3.
_SPLINE_UPDATE = np.array([-1, 0, 9, 16, 9, 0, -1]) / 32


def approximate(rows: np.ndarray, out: np.ndarray, level: int, lifting: bool) -> None:
    """Write the approximation at ``level``, given the one at the level before."""
    smooth = open_close_mean(level + 1)
    if lifting:
        ndimage.correlate1d(filtered(smooth, rows), _SPLINE_UPDATE, output=out, mode="nearest")
    else:
        smooth(rows, out)


def approximation_reach(level: int, lifting: bool) -> int:
    """Return how many samples to either side :func:`approximate` looks at."""
    return open_close_mean(level + 1).reach + lifting * (len(_SPLINE_UPDATE) // 2)


def _predict(rows: np.ndarray, out: np.ndarray) -> None:
    out[:] = -np.diff(rows, append=rows[:, -1:])


def multiresolution_decomposition(
    x: ArrayLike, level: int = 2, *, lifting: bool = False
) -> np.ndarray:
    """Split a signal into approximations and details, as Zhang et al. do.

    :class:`~sklearn_ecgmorph.MultiresolutionDenoiser` describes the method.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        In mV. NaN marks a gap.
    level : int, default=2
    lifting : bool, default=False

    Returns
    -------
    ndarray of shape (level + 1, n_times)
        In mV: the last approximation, then the details from the coarsest to the finest.

    Examples
    --------
    >>> multiresolution_decomposition([1, 1, 5, 1, 1], level=1)
    array([[1., 1., 1., 1., 1.],
           [0., 0., 4., 0., 0.]])
    """
    lifting, finer, details = check_flag(lifting, "lifting"), as_samples(x), []
    for step in range(1, check_count(level, "level") + 1):
        coarser = filter_signal(partial(approximate, level=step, lifting=lifting), finer)
        details.append(finer - coarser - (filter_signal(_predict, coarser) if lifting else 0))
        finer = coarser
    return np.array([finer, *reversed(details)])


def multiresolution_reconstruction(parts: ArrayLike, *, lifting: bool = False) -> np.ndarray:
    """Invert :func:`multiresolution_decomposition`, exactly but for rounding.

    Parameters
    ----------
    parts : array-like of shape (level + 1, n_times)
        In mV.
    lifting : bool, default=False
        As in the decomposition.

    Returns
    -------
    ndarray of shape (n_times,)
        In mV.
    """
    lifting, bands = check_flag(lifting, "lifting"), as_samples(parts)
    if bands.ndim != 2 or len(bands) < 2:
        raise ValueError(f"parts must have shape (level + 1, n_times), got {bands.shape}.")
    signal = bands[0]
    for detail in bands[1:]:
        signal = signal + detail + (filter_signal(_predict, signal) if lifting else 0)
    return signal
