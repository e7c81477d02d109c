"""Finding a table's column of times or sample numbers, and from it the rate and the gaps."""

import warnings
from typing import NamedTuple

import numpy as np

from ..._input.signals import MAX_LEADS
from .._channels import Channel
from .._source import required_rate
from ._grid import Grid, fit_grid, plain_rate
from ._settings import LOWEST_RATE
from ._table import Table
from ._times import parse_clock, seconds_per

# Of times without a unit, at most one reading gives a rate in its range, in Hz.
_RATES_BY_UNIT = {1.0: (LOWEST_RATE, 25_000), 1e-3: (50, 2100), 1e-6: (50, 2100), 1e-9: (50, 2100)}
# An ECG never rises for this many rows.
_LONG_RISE = 200
# How far a stated rate may be from that of the times, whose clock may be another device's.
SAME_RATE = 0.01
# Times may stray from an even grid by this many seconds, plus this share of the time covered.
_JITTER, _CLOCK_DRIFT = 0.1, 1e-4
IGNORE_TIMES = "To take each row as the next sample, pass time_column=False and fs=."


class Timing(NamedTuple):
    """The rows that hold samples, the position of each, and the rate."""

    rows: np.ndarray
    positions: np.ndarray
    fs: float


def _rises(table: Table, column: int) -> bool:
    cells = table.frame[column].dropna()
    if cells.dtype.kind not in "iuf" or len(cells) < 3:
        return False
    steps = np.diff(cells.to_numpy(float))
    is_coarse = steps.min() >= 0 and np.count_nonzero(steps) > 20
    return bool(is_coarse or ((steps >= 0).mean() > 0.9 and (steps > 0).mean() > 0.6))


def is_clock(table: Table, column: int) -> bool:
    """Tell whether a column's values show that it tells time."""
    return table.kinds[column] == "clock" or _rises(table, column)


def _counts_rows(table: Table, index: int, column: Channel) -> bool:
    if table.kinds[index] != "number" or seconds_per(column.unit):
        return False
    steps = np.diff(table.numbers(index).dropna().to_numpy())
    return column.is_counter or bool(len(steps) and np.median(steps) == 1 and steps.all())


def _rank(table: Table, index: int, column: Channel) -> int | None:
    """Return how little a column is trusted to tell time, or None if it does not."""
    kind = table.kinds[index]
    if kind != "number":
        return 1 if kind == "clock" else 5 if kind == "text" and column.is_time else None
    if table.n_filled == 1 or (column.is_other and not column.is_counter):
        return None
    if not column.is_ecg and (seconds_per(column.unit) or column.is_time):
        return 0 if seconds_per(column.unit) else 2
    if _rises(table, index) and not (column.is_ecg and len(table.frame) < _LONG_RISE):
        return 4 if _counts_rows(table, index, column) else 3
    is_cyclic = column.is_counter and table.numbers(index).diff().median() == 1
    return 4 if is_cyclic else None


def time_columns(table: Table, columns: list[Channel]) -> list[int]:
    """Return the columns that tell time, the most trustworthy first."""
    ranks = {}
    for index, column in enumerate(columns):
        if (rank := _rank(table, index, column)) is not None:
            cells = table.frame[index]
            is_constant = cells.iloc[:: len(cells) // 97 + 1].nunique() <= 1
            ranks[index] = is_constant, rank
    return sorted(ranks, key=ranks.__getitem__)


def _refuse_stacked_leads(table: Table, times: np.ndarray, taken: list[int]) -> None:
    """Refuse rows that share a time while another column cycles through the leads."""
    n_leads = int(np.argmax(times != times[0]))
    for index in set(range(table.n_filled)) - set(taken) if 1 < n_leads <= MAX_LEADS else []:
        cells = table.frame[index].iloc[: 4 * n_leads].tolist()
        if len(set(cells)) == n_leads and cells == 4 * cells[:n_leads]:
            raise ValueError(
                f"Each time has {n_leads} rows, one for each value of column {index}. Save the "
                "table with a column for each lead, for instance through pandas' pivot."
            )


def _read_times(table: Table, index: int, rows: np.ndarray, name: str) -> np.ndarray:
    """Return the column in its own unit, from its first value on; clock times in seconds."""
    is_clock = table.kinds[index] != "number"
    cells = (table.frame[index] if is_clock else table.numbers(index)).iloc[rows]
    if cells.hasnans:
        line = table.line_number(cells.isna().idxmax())
        raise ValueError(f"Line {line} has no value for {name}. Mend it. {IGNORE_TIMES}")
    if not is_clock:
        # Nanoseconds since 1970 are too large for a float.
        return (cells - cells.iloc[0]).to_numpy(float)
    try:
        return parse_clock(cells)
    except (ValueError, LookupError) as error:
        bad = cells[cells.str.strip(" '\"").map(table.dialect.kind) != "clock"]
        cause = str(error).partition("\n")[0]
        if len(bad):
            cause = f"line {table.line_number(bad.index[0])} has {bad.iloc[0][:40]!r}"
        raise ValueError(f"Cannot read the times in {name}: {cause}. {IGNORE_TIMES}") from None


def _unwrapped(counter: np.ndarray) -> np.ndarray:
    """Continue a counter that keeps starting over at a power of two."""
    modulus, steps = int(np.ptp(counter)) + 1, np.diff(counter)
    if modulus & (modulus - 1) or modulus < 2 or not (steps < 0).any():
        return counter
    return np.append(0, np.cumsum((steps - 1) % modulus + 1))


def _check_even(
    table: Table, rows: np.ndarray, times: np.ndarray, grid: Grid, slack: float, name: str
) -> None:
    steps, limit = np.diff(times), slack + grid.resolution + _CLOCK_DRIFT * np.ptp(times)
    # Steady times leave no room for a step back.
    jitter = min(slack, 5 * np.quantile(np.abs(steps - grid.period), 0.95) + grid.period)
    if steps.min() < -jitter - grid.resolution / 2:
        line = table.line_number(rows[steps.argmin() + 1])
        raise ValueError(
            f"The values of {name} go back on line {line}. Split the file. {IGNORE_TIMES}"
        )
    if np.abs(grid.residuals).max() > limit:
        line = table.line_number(rows[np.abs(grid.residuals).argmax()])
        raise ValueError(
            f"The values of {name} fit no single rate, least of all near line {line}. Resample or "
            f"split the file. {IGNORE_TIMES}"
        )


def _unit_of_time(grid: Grid, name: str) -> float:
    for size, (lowest, highest) in _RATES_BY_UNIT.items():
        if lowest <= round(1 / (grid.period * size)) < highest:
            return size
    raise ValueError(f"The steps of {grid.period:g} in {name} fit no unit of time. {IGNORE_TIMES}")


def _consecutive(table: Table, is_filled: np.ndarray) -> np.ndarray:
    """Return the rows that stand for samples, when nothing but their order tells time."""
    if is_filled.all():
        return np.arange(len(is_filled))
    lines = table.lines()
    is_blank = np.array([not line.strip() for line in lines])
    is_empty = np.array([not line.strip(" \t;,|") for line in lines])
    rows = np.arange(np.flatnonzero(~is_empty)[-1] + 1)
    # A line without separators is no row of a wider table, nor is every second line of any.
    if table.n_filled > 1 or is_blank[1 : len(rows) : 2].all():
        rows = rows[~is_blank[rows]]
    if is_empty[rows].any():
        warnings.warn(
            f"{is_empty[rows].sum()} empty rows, from line "
            f"{table.line_number(rows[is_empty[rows]][0])} on, are read as missing samples, since "
            "no column tells time. Delete them if they are only spacing.",
            stacklevel=6,
        )
    return rows


def find_timing(
    table: Table, columns: list[Channel], leads: list[int], clocks: list[int], fs: float | None
) -> Timing:
    """Place the rows in time by the first of ``clocks``, given the rate ``fs`` if one is stated."""
    is_filled = table.frame[leads + clocks].notna().any(axis=1).to_numpy()
    if not clocks or is_filled.sum() < 2:
        rows = _consecutive(table, is_filled)
        return Timing(rows, np.arange(len(rows)), required_rate(fs))
    index, column, rows = clocks[0], columns[clocks[0]], np.flatnonzero(is_filled)
    name, is_counter = repr(column.name), _counts_rows(table, index, column)
    times = _read_times(table, index, rows, name)
    times = _unwrapped(times) if is_counter else times
    _refuse_stacked_leads(table, times, leads + clocks)
    if (grid := fit_grid(times, is_exact=is_counter)) is None:
        line = table.line_number(rows[np.diff(times).argmin() + 1])
        raise ValueError(f"The values of {name} do not advance, as on line {line}. {IGNORE_TIMES}")
    if is_counter:
        _check_even(table, rows, times, grid, 0, name)
        return Timing(rows, grid.positions.astype(np.int64), required_rate(fs))
    stated = 1.0 if table.kinds[index] != "number" else seconds_per(column.unit)
    size = stated or _unit_of_time(grid, name)
    _check_even(table, rows, times, grid, _JITTER / size, name)
    rate, doubt = plain_rate(grid, size), 2 * grid.residuals.std() / np.ptp(times)
    if fs is not None and abs(fs / rate - 1) > SAME_RATE + doubt:
        raise ValueError(
            f"The rate of {fs:g} Hz contradicts the times in {name}, which give {rate:g} Hz. "
            f"Pass the right fs, or none. {IGNORE_TIMES}"
        )
    if fs is None and (doubt > SAME_RATE or rate < LOWEST_RATE):
        raise ValueError(
            f"The times in {name} give about {rate:.3g} Hz, but are too coarse or too slow to "
            "trust. Pass fs= in Hz, with time_column=False if they are wrong."
        )
    return Timing(rows, grid.positions.astype(np.int64), fs or rate)
