"""Joining what was measured in each epoch of a recording."""

from collections.abc import Sequence

import numpy as np

from .._numeric.outlines import nan_median
from ..detection._epochs import Epoch
from ._flow import BeatRows


def join_beats(epochs: Sequence[BeatRows]) -> BeatRows:
    """Return the rows of all epochs, with each beat on a seam once."""
    last, are_new = -np.inf, []
    for epoch in epochs:
        are_new.append(epoch.peaks > last + epoch.least_distance)
        last = epoch.peaks.max(initial=max(last, 0)) if len(epoch.peaks) else last
    is_new = np.concatenate(are_new)
    columns = zip(*((epoch.peaks, *epoch.table) for epoch in epochs), strict=True)
    peaks, *table = (np.concatenate(parts)[is_new] for parts in columns)
    return epochs[0]._replace(peaks=peaks, table=epochs[0].table._make(table))


def join_measures(epochs: Sequence[np.ndarray | None], n_measures: int) -> np.ndarray:
    """Return the median over the epochs that have a trusted beat, or NaN."""
    rows = [row for row in epochs if row is not None]
    return nan_median(np.reshape(rows, (-1, n_measures)).T)


def join_samples(epochs: Sequence[tuple[Epoch, np.ndarray]], out: np.ndarray) -> None:
    """Write each epoch's values for each sample into ``out``, of shape (n_leads, n_times)."""
    for epoch, values in epochs:
        start = max(int(epoch.start), 0)
        out[:, start : epoch.seen.stop] = values[:, start - epoch.seen.start :]
