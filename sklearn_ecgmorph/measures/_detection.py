"""The first steps of every measurement: finding the beats, and rating each lead's quality."""

from typing import NamedTuple

import numpy as np

from .._input.gaps import gap_samples
from ..conditioning._breaks import find_breaks
from ..detection._adaptive import examine, join_leads, mark_leads
from ..detection._epochs import each_beat_once
from ..detection._leads import CELL, PAD, RATE
from ._spans import rate_cells

#: From this quality on, the beats are trusted.
TRUSTED = 0.5


class Detection(NamedTuple):
    """What one pass of the detector tells of a recording that is no longer than an epoch."""

    human_fs: float
    peaks: np.ndarray  # of all leads together
    quality: np.ndarray  # (n_leads, n_times)
    working: np.ndarray  # the detector's working signals
    qrs_band: np.ndarray  # the same without their slow waves

    def in_working(self, samples: np.ndarray) -> np.ndarray:
        """Return where samples lie in the working signals."""
        return PAD + samples * (RATE / self.human_fs)

    def in_samples(self, working: np.ndarray) -> np.ndarray:
        """Return where places in the working signals lie among the samples."""
        return (working - PAD) * (self.human_fs / RATE)


def detect(recordings: np.ndarray, human_fs: float) -> list[Detection]:
    """Find and rate the beats in an array of shape (n_recordings, n_leads, n_times)."""
    _, n_leads, n_times = recordings.shape
    rows = recordings.reshape(-1, n_times).astype(float, copy=False)
    found = examine(rows, human_fs)
    marks = mark_leads(found)

    cells = rate_cells(found, marks)
    edges = np.ceil(np.arange(cells.shape[1] + 1) * (CELL * human_fs / RATE)).astype(np.int64)
    quality = cells.repeat(np.diff(edges), axis=1)[:, :n_times]
    quality[gap_samples(find_breaks(rows, human_fs, found.leads.gaps))] = 0

    return [
        Detection(
            human_fs,
            each_beat_once(peaks, human_fs),
            quality=quality[first : first + n_leads],
            working=found.leads.working[first : first + n_leads],
            qrs_band=found.shapes[first : first + n_leads],
        )
        for first, peaks in zip(
            range(0, len(rows), n_leads), join_leads(found, marks, n_leads), strict=True
        )
    ]
