"""What the reader of each format supplies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._channels import Channel, Leads, select_leads, shared_rate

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


class Trace(NamedTuple):
    """A channel that has been read whole. It starts ``start`` seconds into the recording."""

    channel: Channel
    fs: float
    samples: np.ndarray
    start: float = 0.0


def open_traces(traces: Sequence[Trace], leads: Leads) -> Source:
    """Return the source of some traces, each of which is NaN before its start and after its end."""
    positions = select_leads([trace.channel for trace in traces], leads, range(len(traces)))
    chosen = [traces[index] for index in positions]
    channels = [trace.channel for trace in chosen]
    fs = shared_rate(channels, [trace.fs for trace in chosen])
    starts, lengths = np.array([(trace.start, len(trace.samples)) for trace in chosen]).T
    firsts = np.round((starts - starts.min()) * fs)
    n_times = (firsts + lengths).max()
    if not np.isfinite(n_times) or is_mostly_gap(n_times, lengths.max(), len(chosen)):
        raise ValueError("The leads start too far apart to fill the gaps. Pass leads= with fewer.")

    def read(start: int, stop: int) -> np.ndarray:
        out = np.full((len(chosen), stop - start), np.nan)
        for row, trace, first in zip(out, chosen, firsts.astype(int), strict=True):
            part = trace.samples[max(start - first, 0) : max(stop - first, 0)]
            row[max(first - start, 0) :][: len(part)] = part
        return out

    return Source(channels, fs, int(n_times), read)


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
