"""Finding a table's column of times or sample numbers, and from it the rate and the gaps."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._execution.warn import warn
from .._channels import Channel
from .._source import required_rate
from ._grid import Grid, fit_grid, plain_rate
from ._reshape import refuse_stacked_leads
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
# A packet holds at most so many samples, and at least so many packets show their size.
_LARGEST_PACKET, _LEAST_PACKETS = 256, 8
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


class Clock(NamedTuple):
    """Times or sample numbers, from the first on, and how to name the place of one in a message."""

    name: str
    times: np.ndarray
    seconds_per_unit: float | None
    is_counter: bool
    place_of: Callable[[int], str]


def _counts_rows(values: np.ndarray, column: Channel) -> bool:
    if seconds_per(column.unit):
        return False
    steps = np.diff(values)
    is_by_ones = steps.any() and np.median(steps[steps != 0]) == 1
    # Numbers that sometimes repeat may be milliseconds, but only a title can say so.
    is_steady = steps.all() or (not column.is_time and np.mean(steps != 0) > 0.4)
    return column.is_counter or bool(is_by_ones and is_steady)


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
        return 4 if _counts_rows(table.numbers(index).dropna().to_numpy(), column) else 3
    is_cyclic = column.is_counter and (table.numbers(index).diff() == 1).mean() >= 0.4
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


def _read_times(table: Table, index: int, rows: np.ndarray, name: str) -> np.ndarray:
    """Return the column in its own unit, from its first value on; clock times in seconds."""
    is_clock = table.kinds[index] != "number"
    cells = (table.frame[index] if is_clock else table.numbers(index)).iloc[rows]
    stamped = np.flatnonzero(cells.notna())
    if len(stamped) >= _LEAST_PACKETS and np.array_equal(stamped, range(0, len(cells), stamped[1])):
        # Only the first row of each packet has a time.
        cells = cells.ffill()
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


def _check_even(clock: Clock, grid: Grid, slack: float) -> None:
    steps, limit = (
        np.diff(clock.times),
        slack + grid.resolution + _CLOCK_DRIFT * np.ptp(clock.times),
    )
    # Steady times leave no room for a step back.
    jitter = min(slack, 5 * np.quantile(np.abs(steps - grid.period), 0.95) + grid.period)
    if steps.min() < -jitter - grid.resolution / 2:
        place = clock.place_of(int(steps.argmin()) + 1)
        raise ValueError(
            f"The values of {clock.name} go back on {place}. Split the file. {IGNORE_TIMES}"
        )
    if np.abs(grid.residuals).max() > limit:
        place = clock.place_of(int(np.abs(grid.residuals).argmax()))
        raise ValueError(
            f"The values of {clock.name} fit no single rate, least of all near {place}. Resample "
            f"or split the file. {IGNORE_TIMES}"
        )


def _packet_size(times: np.ndarray) -> int:
    """Return how many samples share each reading of the clock, as those sent in one packet do.

    Within a packet the times stand still, or are made up in equal steps.
    """
    steps = np.diff(times)
    is_break = np.abs(steps - np.median(steps)) > 0.01 * abs(steps.mean())
    starts = np.flatnonzero(is_break) + 1
    size = int(np.gcd.reduce(starts))
    is_regular = len(starts) >= _LEAST_PACKETS and len(starts) * size > len(times) / 2
    return size if is_regular and size <= _LARGEST_PACKET else 1


def _unit_of_time(period: float, name: str) -> float:
    for size, (lowest, highest) in _RATES_BY_UNIT.items():
        if lowest <= round(1 / (period * size)) < highest:
            return size
    raise ValueError(f"The steps of {period:g} in {name} fit no unit of time. {IGNORE_TIMES}")


def _consecutive(table: Table, is_filled: np.ndarray) -> np.ndarray:
    """Return the rows that stand for samples, when nothing but their order tells time."""
    if is_filled.all():
        return np.arange(len(is_filled))
    lines = table.lines()
    is_blank = np.array([not line.strip() for line in lines])
    is_empty = np.array([not line.strip(" \t;,|") for line in lines])
    rows = np.arange(np.flatnonzero(~is_empty)[-1] + 1)
    # A line without separators is no row of a wider table, nor is every second line of any.
    if table.n_filled > 1:
        rows = rows[~is_blank[rows]]
    elif is_blank[1 : len(rows) : 2].all():
        rows = rows[::2]
    if is_empty[rows].any():
        warn(
            f"{is_empty[rows].sum()} empty rows, from line "
            f"{table.line_number(rows[is_empty[rows]][0])} on, are read as missing samples, since "
            "no column tells time. Delete them if they are only spacing."
        )
    return rows


def _place(clock: Clock, fs: float | None) -> tuple[np.ndarray, float]:
    """Return the position of each sample, and the rate, which must agree with ``fs`` if given."""
    n_rows, name, place_of = len(clock.times), clock.name, clock.place_of
    packet = 1 if clock.is_counter else _packet_size(clock.times)
    times = _unwrapped(clock.times) if clock.is_counter else clock.times[::packet]
    clock = clock._replace(times=times, place_of=lambda index: place_of(index * packet))
    if (grid := fit_grid(times, is_exact=clock.is_counter)) is None:
        place = clock.place_of(int(np.diff(times).argmin()) + 1)
        raise ValueError(f"The values of {name} do not advance, as on {place}. {IGNORE_TIMES}")
    if grid.positions[-1] * packet > 2**62:
        place = clock.place_of(int(np.diff(times).argmax()) + 1)
        raise ValueError(f"The values of {name} jump by too long a gap on {place}. {IGNORE_TIMES}")
    positions = (packet * grid.positions.astype(np.int64)[:, None] + np.arange(packet)).ravel()
    if clock.is_counter:
        # Numbers that repeat may be milliseconds, which jitter.
        _check_even(clock, grid, 0 if np.diff(times).all() else 1000 * _JITTER)
        return positions, required_rate(fs)
    size = clock.seconds_per_unit or _unit_of_time(grid.period / packet, name)
    _check_even(clock, grid, _JITTER / size)
    rate, doubt = plain_rate(grid, size / packet), 2 * grid.residuals.std() / np.ptp(times)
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
    return positions[:n_rows], fs or rate


def place_times(
    values: np.ndarray, variable: Channel, fs: float | None
) -> tuple[np.ndarray, float]:
    """Return the position of each sample and the rate, from an array of times or sample numbers."""
    import pandas as pd

    name, size = (
        repr(variable.name),
        seconds_per(re.split(r"[\W_]+", variable.name.strip(")]"))[-1]),
    )
    is_clock = values.dtype.kind == "U"
    try:
        times = (
            parse_clock(pd.Series(values)) if is_clock else (values - values.min()).astype(float)
        )
        if not np.isfinite(times).all():
            raise ValueError("some are missing")
    except (ValueError, LookupError) as error:
        raise ValueError(
            f"Cannot read the times in {name}: {error!s:.80}. {IGNORE_TIMES}"
        ) from None
    size = 1.0 if is_clock else size or seconds_per(variable.unit)
    is_counter = not size and _counts_rows(times, variable)
    return _place(Clock(name, times, size, is_counter, "sample {}".format), fs)


def find_timing(
    table: Table, columns: list[Channel], leads: list[int], clocks: list[int], fs: float | None
) -> Timing:
    """Place the rows in time by the first of ``clocks``, given the rate ``fs`` if one is stated."""
    is_filled = table.frame[leads + clocks].notna().any(axis=1).to_numpy()
    if not clocks or is_filled.sum() < 2:
        rows = _consecutive(table, is_filled)
        return Timing(rows, np.arange(len(rows)), required_rate(fs))
    index, column, rows = clocks[0], columns[clocks[0]], np.flatnonzero(is_filled)
    name, is_number = repr(column.name), table.kinds[index] == "number"
    times = _read_times(table, index, rows, name)
    if (n_sharing := int(np.argmax(times != times[0]))) > 1:
        refuse_stacked_leads(table, set(range(table.n_filled)) - {*leads, *clocks}, [n_sharing])
    clock = Clock(
        name,
        times,
        seconds_per_unit=seconds_per(column.unit) if is_number else 1.0,
        is_counter=is_number and _counts_rows(times, column),
        place_of=lambda sample: f"line {table.line_number(rows[sample])}",
    )
    return Timing(rows, *_place(clock, fs))
