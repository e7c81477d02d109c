"""One pass of the detector, kept for everything that is measured from it."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from .._execution.batches import in_batches
from .._input.gaps import gap_samples
from ..conditioning._breaks import find_breaks
from ..detection._adaptive import examine, join_leads, mark_leads
from ..detection._epochs import Epoch, each_beat_once, plan_epochs
from ..detection._leads import CELL, PAD, RATE
from ._trust import rate_cells

Result = TypeVar("Result")
#: From this quality on, the beats are trusted.
TRUSTED = 0.5


class Survey(NamedTuple):
    """What is known of a recording that is no longer than an epoch."""

    rate: float  # samples per second of a human-sized heartbeat
    peaks: np.ndarray  # of all leads together
    quality: np.ndarray  # (n_leads, n_times)
    working: np.ndarray  # the detector's working signals
    shapes: np.ndarray  # the same in the band of QRS complexes

    def in_working(self, samples: np.ndarray) -> np.ndarray:
        """Return where samples lie in the working signals."""
        return PAD + samples * (RATE / self.rate)

    def in_samples(self, working: np.ndarray) -> np.ndarray:
        """Return where places in the working signals lie among the samples."""
        return (working - PAD) * (self.rate / RATE)

    def beat_quality(self, peaks: np.ndarray) -> np.ndarray:
        """Return the quality of each lead at each peak."""
        return self.quality[:, peaks]


def survey(recordings: np.ndarray, rate: float) -> list[Survey]:
    """Survey an array of shape (n_recordings, n_leads, n_times)."""
    _, n_leads, n_times = recordings.shape
    rows = recordings.reshape(-1, n_times).astype(float, copy=False)
    found = examine(rows, rate)
    marks = mark_leads(found)
    cells = rate_cells(found, marks)
    edges = np.ceil(np.arange(cells.shape[1] + 1) * (CELL * rate / RATE)).astype(np.int64)
    quality = cells.repeat(np.diff(edges), axis=1)[:, :n_times]
    quality[gap_samples(find_breaks(rows, rate, found.leads.gaps))] = 0
    grouped = (
        part.reshape(-1, n_leads, part.shape[1])
        for part in (quality, found.leads.working, found.shapes)
    )
    return [
        Survey(rate, each_beat_once(peaks, rate), *parts)
        for peaks, *parts in zip(join_leads(found, marks, n_leads), *grouped, strict=True)
    ]


def in_epochs(
    measure: Callable[[Survey, np.ndarray], Result],
    recordings: Sequence[np.ndarray],
    rate: float,
    n_jobs: int | None = None,
) -> list[list[tuple[Epoch, Result]]]:
    """Call ``measure`` with the survey and the samples of each epoch of each recording."""

    def measure_batch(batch: np.ndarray) -> list[Result]:
        return list(map(measure, survey(batch, rate), batch))

    plans = [plan_epochs(recording.shape[1], rate) for recording in recordings]
    parts = [x[:, epoch.seen] for x, plan in zip(recordings, plans, strict=True) for epoch in plan]
    results = iter(in_batches(measure_batch, parts, n_jobs))
    return [list(zip(plan, islice(results, len(plan)), strict=True)) for plan in plans]
