"""From a text file to leads on an even grid."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._input.signals import MAX_LEADS
from .._channels import COUNTS, Channel, Leads, find_channel, listing, select_leads
from .._source import Source
from ._dialect import find_dialect, sample_lines
from ._header import describe_columns, without_person
from ._layouts import Layout, find_layout, listed_columns, sought
from ._placing import Rows, as_source, join_blocks
from ._reshape import refuse_stacked_leads, refuse_time_along_rows, transposed, without_labels
from ._settings import as_number, stated_rates
from ._strays import check_ends, check_lines_above, check_thousands
from ._table import Table, check_empty_lines, parse_table
from ._timing import SAME_RATE, Timing, find_timing, is_clock, time_columns

_PROBED_ROWS = 2000


@dataclass(frozen=True)
class TextOptions:
    """The arguments of ``read_ecg`` that settle what a text file leaves open."""

    fs: float | None = None
    time_column: str | int | bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def _rate(preamble: list[str], layout: Layout, options: TextOptions) -> float | None:
    """Return the rate that the caller or the preamble states."""
    known = sought(layout.rate, "\n".join(preamble))
    stated = [as_number(known)] if known else stated_rates(preamble)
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


def _signal_columns(table: Table, columns: list[Channel], clocks: list[int]) -> list[int]:
    """Return the columns that may be leads."""
    signals = [
        index
        for index, kind in enumerate(table.kinds[: table.n_filled])
        if index not in clocks
        and (kind == "number" or (kind == "missing" and columns[index].is_ecg))
    ]
    # Columns such as "ecg_17" may be samples, but "II" and "V1" are leads.
    stems = [re.sub(r"[\d\W_]+$", "", columns[index].name).lower() for index in signals]
    if stems and (stem := max(stems, key=stems.count)) != "v":
        alike = table.frame.iloc[
            :_PROBED_ROWS, [i for i, own in zip(signals, stems, strict=True) if own == stem]
        ]
        values = alike.select_dtypes("number").to_numpy(float)
        refuse_time_along_rows(values, len(table.frame), "pandas.read_csv")
    return signals


def _columns_of_lead_names(table: Table) -> list[int]:
    worded = (index for index, kind in enumerate(table.kinds) if kind == "text")
    starts = {index: table.frame[index].iloc[:MAX_LEADS] for index in worded}
    return [i for i, cells in starts.items() if any(Channel(str(cell)).is_ecg for cell in cells)]


def _check_filled(table: Table, columns: list[Channel]) -> None:
    """Refuse a table whose ECG is empty, where another column would take its place."""
    named = [index for index, column in enumerate(columns) if column.is_ecg]
    if named and not table.frame[named].count().any():
        names = listing(columns[index].name for index in named)
        raise ValueError(f"The column {names} is empty. Check the export, or pass leads=.")
    # Without their separators, empty cells leave a table narrower than its titles.
    is_under_time = Channel(re.split(r"[,;\t]", "".join(table.preamble[-1:]))[0]).is_time
    if table.n_filled == 1 and is_under_time and is_clock(table, 0):
        raise ValueError("The only column tells time, and the others are empty. Check the export.")


def _longest_step(table: Table, timing: Timing) -> str:
    if timing.positions[-1] < 2 * len(timing.rows):
        return ""
    first, second = timing.rows[np.diff(timing.positions).argmax() + np.arange(2)]
    return f"from line {table.line_number(first)} to line {table.line_number(second)}"


def _read_table(text: str, layout: Layout, leads: Leads, options: TextOptions) -> Rows:
    """Parse the cells, name the columns, choose the leads, and place the rows in time."""
    turned = transposed(text)
    text, labels = without_labels(turned or text)
    if not (lines := sample_lines(text)):
        raise ValueError("The file holds no table of numbers. Check the path and the export.")
    table = parse_table(text, lines, find_dialect(text, lines, options.separator, options.decimal))

    listed = [Channel(label, kind=label) for label in labels] or listed_columns(layout, text)
    columns = describe_columns(table, listed)
    clocks = time_columns(table, columns)
    columns = [replace(c, name=c.name or f"column {index}") for index, c in enumerate(columns)]
    if options.time_column is not None and options.time_column is not False:
        clocks.insert(0, find_channel(columns, options.time_column, "time_column"))

    refuse_stacked_leads(table, _columns_of_lead_names(table), range(2, MAX_LEADS + 1))
    if leads is None:
        _check_filled(table, columns)
    signals = _signal_columns(table, columns, clocks)
    if not signals and leads is None:
        raise ValueError("No column holds a signal. Pass leads=, separator= or decimal=.")
    chosen = select_leads(columns, leads, signals, is_ecg_format=turned is not None)
    clocks = [] if options.time_column is False else [i for i in clocks if i not in chosen]
    values = np.array([table.numbers(index).to_numpy(float) for index in chosen])
    if np.isnan(values).all():
        raise ValueError("The leads hold no values. Check the export, or pass other leads=.")
    check_lines_above(table)
    for x in values:
        if options.decimal is None:
            check_thousands(table, x)
        if not clocks:
            check_ends(table, x)

    timing = find_timing(table, columns, chosen, clocks[:1], _rate(table.preamble, layout, options))
    asked_for = np.ravel(np.array(leads, object)).tolist()
    channels = [without_person(columns, index, asked_for) for index in chosen]
    return Rows(
        channels, timing.fs, values[:, timing.rows], timing.positions, _longest_step(table, timing)
    )


def _blocks(text: str, layout: Layout) -> list[str]:
    """Split the text. Empty lines in front keep each block's line numbers right."""
    starts = (
        [match.start() for match in re.finditer(layout.block, text, re.M)] if layout.block else []
    )
    return [
        "\n" * text.count("\n", 0, a) + text[a:b] for a, b in pairwise([0, *starts[1:], len(text)])
    ]


def open_text(text: str, leads: Leads, options: TextOptions) -> Source:
    """Read the whole text of a file."""
    check_empty_lines(text, n_columns=1)
    layout = find_layout(text)
    blocks = _blocks(re.sub(layout.remark, "", text) if layout.remark else text, layout)
    rows, *later = (_read_table(block, layout, leads, options) for block in blocks)
    if later:
        starts = [86400 * as_number(sought(layout.day, block) or "0") for block in blocks]
        rows = join_blocks([rows, *later], starts)
    if not (np.abs(np.round(rows.values) - rows.values) > 0).any():
        rows = rows._replace(channels=[replace(c, unit=c.unit or COUNTS) for c in rows.channels])
    return as_source(rows)
