"""Putting the rows of a text file at their times, with NaN between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._execution.warn import warn
from .._channels import Channel
from .._source import Source, is_mostly_gap

# A longer recording than this multiple of its rows gets a warning.
_ODD_STRETCH = 10


class Rows(NamedTuple):
    """The samples of one table."""

    channels: list[Channel]
    fs: float
    values: np.ndarray  # (n_channels, n_rows)
    positions: np.ndarray  # of each row, in samples from the first
    longest_step: str  # the lines between which time advances most


def join_blocks(blocks: Sequence[Rows], starts: Sequence[float]) -> Rows:
    """Join tables that start so many seconds in. A gap of one sample at least lies between them."""
    first, positions = blocks[0], [blocks[0].positions]
    for number, (block, start) in enumerate(zip(blocks[1:], starts[1:], strict=True), 2):
        if (block.fs, block.channels) != (first.fs, first.channels):
            raise ValueError(
                f"Block {number} has another rate, unit or lead than the first. Export it alone."
            )
        positions.append(
            block.positions + max(round((start - starts[0]) * first.fs), positions[-1][-1] + 2)
        )
    values = np.hstack([block.values for block in blocks])
    return first._replace(
        values=values, positions=np.concatenate(positions), longest_step="between two blocks"
    )


def as_source(rows: Rows) -> Source:
    """Return a source that makes room for gaps only in the part that is read."""
    n_leads, n_rows = rows.values.shape

    def read(start: int, stop: int) -> np.ndarray:
        if stop - start > _ODD_STRETCH * n_rows:
            jump = (
                f"Time jumps by {np.diff(rows.positions).max() / rows.fs:.6g} s {rows.longest_step}"
            )
            advice = "For a pause, pass start= and stop=. For a stray time, start its line with #."
            if is_mostly_gap(stop - start, n_rows, n_leads):
                raise ValueError(f"{jump}, which is too long a gap to fill. {advice}")
            warn(f"{jump}, so the recording is nearly all NaN. {advice}")
        inside = slice(*rows.positions.searchsorted([start, stop]))
        out = np.full((n_leads, stop - start), np.nan)
        out[:, rows.positions[inside] - start] = rows.values[:, inside]
        return out

    return Source(rows.channels, rows.fs, int(rows.positions[-1]) + 1, read)
