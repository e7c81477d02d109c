"""The names and units of a table's columns."""

import json
import re
from dataclasses import replace

from .._channels import Channel, is_counts, millivolts_per
from ._settings import PERSONAL, UNIT_KEY, stated_lead, stated_rates, stated_unit
from ._table import Table
from ._times import seconds_per

_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,.]+)([^\s_/,.]+)\.?")
_UNIT_LIKE = re.compile(r"[^\s\d]{1,6}")
_PLAIN_NAME = re.compile(
    r"(?:e[ck]g|lead|ableitung|ch(?:annel)?|raw|signal|value|(?:ml)?i{1,3}|av[rlf]|v|\d\d?\b|[\W_])+",
    re.I,
)
# Devices write up to this many rows of titles, units and remarks.
_HEADER_ROWS = 6


def _is_unit(word: str) -> bool:
    return bool((millivolts_per(word) and word.isalpha()) or is_counts(word) or seconds_per(word))


def _column(title: str) -> Channel:
    """Split a title such as "II (mV)" or "time_s" into its name and unit."""
    match = _BRACKETED.fullmatch(title)
    if match and (
        _is_unit(match[2]) or (_UNIT_LIKE.fullmatch(match[2]) and not Channel(match[2]).is_ecg)
    ):
        return Channel(match[1] or match[2], match[2])
    match = _SUFFIXED.fullmatch(title)
    # "Lead V" is a lead, not one in volts.
    if match and _is_unit(match[2]) and not re.fullmatch("(lead|ableitung|ecg) V", title, re.I):
        return Channel(match[1], match[2])
    return Channel(title, title if title != "V" and _is_unit(title) else "")


def _described_in_json(preamble: list[str]) -> list[Channel]:
    """Return the columns that an OpenSignals header lists for each of its devices."""
    for line in preamble:
        try:
            devices = json.loads(line[line.index("{") : line.rindex("}") + 1]).values()
            return [
                Channel(
                    name, kind=dict(zip(d["label"], d["sensor"], strict=True)).get(name, "status")
                )
                for d in sorted(devices, key=lambda device: device.get("position", 0))
                for name in d["column"]
            ]
        except (ValueError, LookupError, TypeError, AttributeError):
            continue
    return []


def _titles(line: str, table: Table) -> list[str] | None:
    """Return a title for each column, or None if the line is something else."""
    line = re.sub(r"^\s*(?:#+|//|%) ?(?![,;\t])", "", line)
    if table.dialect.separator == " ":
        line = re.sub(r"(?<=\w) (?=[(\[])", "", line)
    cells, width = table.dialect.cells(line), len(table.kinds)
    if len(cells) == table.n_filled - 1 and table.body.startswith('"1"'):
        # R gives its row names no title.
        cells.insert(0, "")
    first = _column(next(filter(None, cells), ""))
    is_misfit = len(cells) < table.n_filled or any(cells[width:])
    is_setting = stated_rates([line]) or UNIT_KEY.fullmatch(first.name) or first.name == "Lead"
    if table.n_filled <= 2:
        # A setting such as "Name,Smith" has as many cells as a narrow table.
        is_setting = is_setting or PERSONAL.search(first.name) or UNIT_KEY.match(first.name)
        is_setting = is_setting or re.search(r"[=,;]|:(\s|$)", first.name)
    if is_misfit or is_setting or any(table.dialect.kind(cell) == "clock" for cell in cells):
        return None
    return (cells + [""] * width)[:width]


def _is_units(row: list[str]) -> bool:
    words = [cell.strip("()[]") for cell in row]
    is_title = any(_column(w).is_ecg and not _is_unit(w) for w in words)
    return any(map(_is_unit, words)) and not is_title


def _columns_in_header(preamble: list[str], table: Table) -> list[Channel]:
    """Take the lowest row that names a lead, else the last; and the units from a row below it."""
    rows = [_titles(line, table) for line in preamble[-_HEADER_ROWS:]]
    usable = [(index, row) for index, row in enumerate(rows) if row]
    # A comment or a row of units may come between the titles and the table.
    is_spaced = bool(rows) and (_is_units(rows[-1] or []) or preamble[-1].lstrip().startswith("#"))
    near = [(index, row) for index, row in usable if index >= len(rows) - 1 - is_spaced]
    titled = [pair for pair in near if not _is_units(pair[1])][-1:] or near[:1]
    if (
        not any(c.is_time or c.is_ecg for _, row in titled for c in map(_column, row))
        and table.n_filled > 1
    ):
        titled = [
            (i, row)
            for i, row in usable
            if any(_column(c).is_ecg for c in row[1:]) and not _is_units(row)
        ][-1:] or titled
    if not titled:
        return []
    ((at, titles),) = titled
    columns = [_column(title) for title in titles]
    for units in [row for index, row in usable if index > at and _is_units(row)][-1:]:
        pairs = zip(columns, units, strict=True)
        columns = [replace(c, unit=c.unit or unit.strip("()[]-")) for c, unit in pairs]
    return columns


def describe_columns(table: Table) -> list[Channel]:
    """Return the name and unit of each column. A column without a title has an empty name."""
    preamble = [line for line in table.preamble if re.search(r"\w", line)]
    width, is_single = len(table.kinds), table.n_filled == 1
    columns = _described_in_json(preamble)
    if not table.n_filled <= len(columns) <= width:
        columns = _columns_in_header(preamble, table)
    if is_single and not any(column.is_ecg for column in columns) and stated_lead(preamble):
        columns = [Channel(stated_lead(preamble))]
    columns += [Channel("")] * (width - len(columns))
    unit = stated_unit(preamble, is_single)
    return [replace(column, unit=column.unit or unit) for column in columns]


def without_person(columns: list[Channel], index: int, asked_for: list[object]) -> Channel:
    """Return a column with its name, unless what passed for a header may be about the patient."""
    column, others = columns[index], columns[:index] + columns[index + 1 :]
    is_header = any(
        c.is_time
        or c.is_counter
        or c.is_other
        or (_is_unit(c.unit)
        and _PLAIN_NAME.fullmatch(c.name))
        for c in others
    )
    if is_header or column.kind or column.name in asked_for or _PLAIN_NAME.fullmatch(column.name):
        return column
    return replace(
        column,
        name="ECG" if column.is_ecg and not any(c.is_ecg for c in others) else f"column {index}",
    )
