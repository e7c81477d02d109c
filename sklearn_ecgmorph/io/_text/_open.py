"""From a text file to leads on an even grid."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .._channels import COUNTS, Leads, find_channel, select_leads
from .._source import Source
from ._decode import read_text
from ._dialect import find_dialect, sample_lines
from ._header import describe_columns, without_person
from ._settings import stated_rates
from ._table import parse_table
from ._timing import SAME_RATE, find_timing, time_columns


@dataclass(frozen=True)
class TextOptions:
    """The arguments of ``read_ecg`` that settle what a text file leaves open."""

    fs: float | None = None
    time_column: str | int | bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def _rate(preamble: list[str], options: TextOptions) -> float | None:
    """Return the rate that the caller or the preamble states."""
    stated = stated_rates(preamble)
    listed = " and ".join(f"{rate:g}" for rate in stated)
    if options.fs is None:
        if len(stated) > 1:
            raise ValueError(f"The file states rates of {listed} Hz. Pass fs= with the right one.")
        return stated[0] if stated else None
    if (
        stated
        and options.time_column is not False
        and not np.isclose(stated, options.fs, SAME_RATE).any()
    ):
        raise ValueError(
            f"fs={options.fs:g} contradicts the {listed} Hz that the file states. Leave fs out, or "
            "pass time_column=False to ignore all that the file says of time."
        )
    return options.fs


def open_text(path: Path, leads: Leads, options: TextOptions) -> Source:
    """Read the whole file."""
    text = read_text(path, options.encoding)
    if not (lines := sample_lines(text)):
        raise ValueError(f"{path} holds no table of numbers. Check the path and the export.")
    table = parse_table(text, lines, find_dialect(text, lines, options.separator, options.decimal))
    del text
    columns = describe_columns(table)
    clocks = time_columns(table, columns)
    columns = [replace(c, name=c.name or f"column {index}") for index, c in enumerate(columns)]
    if options.time_column is not None and options.time_column is not False:
        clocks.insert(0, find_channel(columns, options.time_column, "time_column"))

    signals = [
        index
        for index, kind in enumerate(table.kinds[: table.n_filled])
        if index not in clocks
        and (kind == "number" or (kind == "missing" and columns[index].is_ecg))
    ]
    if not signals and leads is None:
        raise ValueError(
            f"No column of {path} holds a signal. Pass leads=, separator= or decimal=."
        )
    chosen = select_leads(columns, leads, signals)
    values = [table.numbers(index).to_numpy(float) for index in chosen]
    clocks = [] if options.time_column is False else [i for i in clocks if i not in chosen]
    timing = find_timing(table, columns, chosen, clocks[:1], _rate(table.preamble, options))
    data = np.full((len(chosen), timing.positions[-1] + 1), np.nan)
    for row, column in zip(data, values, strict=True):
        row[timing.positions] = column[timing.rows]
    channels = [
        without_person(columns, index, np.ravel(np.array(leads, object)).tolist())
        for index in chosen
    ]
    if not (np.abs(np.round(data) - data) > 0).any():
        channels = [replace(channel, unit=channel.unit or COUNTS) for channel in channels]
    return Source(
        channels, timing.fs, data.shape[1], lambda start, stop: data[:, start:stop].copy()
    )
