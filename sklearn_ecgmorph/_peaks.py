"""Arrays of peak indices: checking them, finding them in ``y``, and pairing two of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .morphology._checks import check_number
from .morphology._compile import kernel


def check_peaks(peaks: ArrayLike, name: str, n_times: int | None = None) -> np.ndarray:
    """Return sample indices as integers, in the order given."""
    array = np.asarray(peaks)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iuf"):
        raise ValueError(
            f"{name} must be a 1-D array of sample indices, got shape {array.shape} of "
            f"{array.dtype}. For a mask, pass np.flatnonzero(mask)."
        )
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise ValueError(f"{name} holds NaN. Pass arrays of unequal length rather than pad them.")
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.round(array))).all():
        raise ValueError(f"{name} must be whole sample indices. For times, pass round(t * fs).")
    indices = array.astype(np.int64)
    outside = (indices < 0) | (indices >= (np.inf if n_times is None else n_times))
    if outside.any():
        extent = "" if n_times is None else f" of {n_times} samples"
        raise ValueError(
            f"{name} holds the index {indices[outside][0]}, outside the signal{extent}. "
            "Count from the signal's own start, at its own rate."
        )
    return indices


def check_one_per_signal(values: Any, name: str, n_signals: int) -> list[Any]:
    """Return a list with one entry for each signal."""
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != n_signals:
        found = len(values) if hasattr(values, "__len__") else "none"
        raise ValueError(
            f"{name} must have one entry per signal: {n_signals}, not {found}. "
            f"For a single signal, pass [{name}]."
        )
    return list(np.asarray(values) if hasattr(values, "columns") else values)


def check_peak_lists(peaks: Any, name: str, lengths: Sequence[int]) -> list[np.ndarray]:
    """Return one array of indices for each signal, given the signals' lengths."""
    entries = check_one_per_signal(peaks, name, len(lengths))
    entries = [getattr(entry, "peaks", entry) for entry in entries]
    return [check_peaks(entry, f"{name}[{i}]", lengths[i]) for i, entry in enumerate(entries)]


def peaks_in(y: Any, lengths: Sequence[int]) -> list[np.ndarray] | None:
    """Return the annotated peaks in ``y``, or None if it holds labels, signals or nothing."""
    if y is None:
        return None
    entries = check_one_per_signal(y if hasattr(y, "__len__") else np.asarray(y), "y", len(lengths))
    entries = [getattr(entry, "peaks", entry) for entry in entries]
    # A clean signal is told from peaks by being as long as the noisy one.
    if all(np.ndim(e) == 0 or np.shape(e)[-1] == n for e, n in zip(entries, lengths, strict=True)):
        return None
    return check_peak_lists(entries, "y", lengths)


@kernel
def _best_pairs(
    reference: np.ndarray, detected: np.ndarray, first: np.ndarray, last: np.ndarray, reward: float
) -> np.ndarray:
    """Find the order-preserving pairs with the greatest sum of ``reward - distance``.

    ``reference[i]`` may pair with ``detected[first[i] : last[i]]``.
    """
    # A link is a pair and the link before it. best[j] is the best total within detected[:j].
    links = np.empty((np.sum(last - first), 3), np.int64)
    best, tail = np.zeros(len(detected) + 1), np.full(len(detected) + 1, -1)
    n_links = known = 0
    for i in range(len(reference)):
        for j in range(known, last[i]):
            best[j + 1], tail[j + 1] = best[j], tail[j]
        known = last[i]
        for j in range(last[i] - 1, first[i] - 1, -1):
            total = best[j] + reward - abs(detected[j] - reference[i])
            if total > best[j + 1]:
                links[n_links, 0], links[n_links, 1], links[n_links, 2] = i, j, tail[j]
                best[j + 1], tail[j + 1] = total, n_links
                n_links += 1
        for j in range(first[i], last[i]):
            if best[j] > best[j + 1]:
                best[j + 1], tail[j + 1] = best[j], tail[j]
    chosen, link = np.zeros(n_links, np.bool_), tail[known]
    while link >= 0:
        chosen[link] = True
        link = links[link, 2]
    return links[:n_links][chosen]


def match_beats(
    reference: ArrayLike, detected: ArrayLike, *, fs: float, tolerance: float = 0.15
) -> tuple[np.ndarray, np.ndarray]:
    """Pair the detected beats of one signal with its reference beats, one to one.

    Of all matchings with the most pairs, this is one with the least total distance.

    Parameters
    ----------
    reference, detected : array-like of shape (n_reference,) and (n_detected,)
        Sample indices, in any order.
    fs : float
        Sampling rate in Hz.
    tolerance : float, default=0.15
        Greatest distance within a pair, in seconds.

    Returns
    -------
    in_reference, in_detected : ndarray of shape (n_pairs,)
        ``reference[in_reference[k]]`` is paired with ``detected[in_detected[k]]``.

    Examples
    --------
    >>> match_beats([100, 400], [90, 102, 700], fs=360)
    (array([0]), array([1]))
    """
    seconds = check_number(tolerance, "tolerance", allow_zero=True)
    # The small excess keeps a product such as 0.29 * 100 from falling short of 29.
    reach = int(seconds * check_number(fs, "fs") + 1e-9)
    truth, found = check_peaks(reference, "reference"), check_peaks(detected, "detected")
    truth_order, found_order = truth.argsort(kind="stable"), found.argsort(kind="stable")
    truth, found = truth[truth_order], found[found_order]
    first, last = found.searchsorted(truth - reach), found.searchsorted(truth + reach, "right")
    pairs = _best_pairs(truth, found, first, last, float(reach * len(truth) + 1))
    return truth_order[pairs[:, 0]], found_order[pairs[:, 1]]
