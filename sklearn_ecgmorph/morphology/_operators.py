"""The morphological operators on one signal.

They equal ``scipy.ndimage``'s grey-scale operators with ``mode="nearest"``.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._execution.runs import filter_signal
from ._elements import check_element
from ._formula import Formula, close, dilate, erode, open_


def erosion(x: ArrayLike, element: int | ArrayLike) -> np.ndarray:
    """Erode: the minimum of ``x - element`` in a sliding window.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        In mV. NaN marks a gap; each finite run repeats its own end samples.
    element : int or array-like of shape (length,)
        The length of a flat element in samples, or heights in mV.

    Returns
    -------
    ndarray of shape (n_times,)
        In mV; float32 if ``x`` is, else float64.

    Examples
    --------
    >>> erosion([0, 3, 2, 5, 4], 3)
    array([0., 0., 2., 2., 4.])
    """
    return filter_signal(Formula((1, erode(check_element(element)))), x)


def dilation(x: ArrayLike, element: int | ArrayLike) -> np.ndarray:
    """Dilate: the maximum of ``x`` plus the reflected element in a sliding window.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        In mV. NaN marks a gap; each finite run repeats its own end samples.
    element : int or array-like of shape (length,)
        The length of a flat element in samples, or heights in mV.

    Returns
    -------
    ndarray of shape (n_times,)
        In mV; float32 if ``x`` is, else float64.

    Examples
    --------
    >>> dilation([0, 3, 2, 5, 4], 3)
    array([3., 3., 5., 5., 5.])
    """
    return filter_signal(Formula((1, dilate(check_element(element)))), x)


def opening(x: ArrayLike, element: int | ArrayLike) -> np.ndarray:
    """Erode, then dilate: cut off the peaks that the element does not fit into.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        In mV. NaN marks a gap; each finite run repeats its own end samples.
    element : int or array-like of shape (length,)
        The length of a flat element in samples, or heights in mV.

    Returns
    -------
    ndarray of shape (n_times,)
        In mV; float32 if ``x`` is, else float64.

    Examples
    --------
    >>> opening([1, 1, 5, 1, 1], 3)
    array([1., 1., 1., 1., 1.])
    """
    return filter_signal(Formula((1, open_(check_element(element)))), x)


def closing(x: ArrayLike, element: int | ArrayLike) -> np.ndarray:
    """Dilate, then erode: fill the pits that the element does not fit into.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        In mV. NaN marks a gap; each finite run repeats its own end samples.
    element : int or array-like of shape (length,)
        The length of a flat element in samples, or heights in mV.

    Returns
    -------
    ndarray of shape (n_times,)
        In mV; float32 if ``x`` is, else float64.

    Examples
    --------
    >>> closing([1, 1, -5, 1, 1], 3)
    array([1., 1., 1., 1., 1.])
    """
    return filter_signal(Formula((1, close(check_element(element)))), x)
