"""What the reader of each format supplies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._channels import Channel

# Gaps may make a recording this many times as large as its samples, or this large in any case.
_MAX_STRETCH, _ALWAYS_ALLOWED = 20, 4_000_000


@dataclass(frozen=True)
class Beats:
    """Annotated beats: their times in seconds from the file's start, and their labels."""

    times: np.ndarray
    symbols: np.ndarray


@dataclass(frozen=True)
class Source:
    """The selected channels of an open file, which share one rate.

    ``read(start, stop)`` returns samples in the channels' units, of shape (n_channels, n_times).
    """

    channels: list[Channel]
    fs: float
    n_times: int
    read: Callable[[int, int], np.ndarray]
    beats: Beats | None = None


def is_mostly_gap(n_times: float, n_stored: int, n_leads: int) -> bool:
    """Tell whether a few samples of each lead claim so much time that gaps would fill memory."""
    return n_times > max(_MAX_STRETCH * n_stored, _ALWAYS_ALLOWED / n_leads)


def in_memory(channels: list[Channel], fs: float, data: np.ndarray) -> Source:
    """Return the source of an array of shape (n_channels, n_times)."""
    return Source(
        channels, fs, data.shape[1], lambda start, stop: data[:, start:stop].astype(float)
    )


def required_rate(fs: float | None) -> float:
    """Return the rate, if there is one."""
    if fs is None:
        raise ValueError("The file gives neither a sampling rate nor times. Pass fs= in Hz.")
    return fs


def already_x(n_rows: int, n_columns: int, loader: str) -> ValueError:
    """Return the error for a file that holds many signals."""
    return ValueError(
        f"The file holds one beat or recording per row: {n_rows} rows of {n_columns} values. That "
        f"is already an X for the estimators. Load it with {loader}, and split off any labels."
    )
