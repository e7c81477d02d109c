"""What the reader of each format supplies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._channels import Channel

# Gaps may make a recording this many times as long as its samples, or this long in any case.
_MAX_STRETCH, _ALWAYS_ALLOWED = 20, 50_000_000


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


def is_mostly_gap(n_times: float, n_stored: int) -> bool:
    """Tell whether a few samples claim so much time that filling the gaps could exhaust memory."""
    return n_times > max(_MAX_STRETCH * n_stored, _ALWAYS_ALLOWED)
