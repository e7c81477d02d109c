"""Signals among the named variables of MATLAB, NumPy and JSON files.

A long array of numbers holds signals. Any other variable may be a setting: a rate, units or labels.
A setting holds for the innermost structure around it that has signals in it. So a header structure
describes the arrays beside it, and the rate in one signal's structure never reaches another's.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._execution.warn import warn
from .._input.mapped import read_span
from .._input.signals import MAX_LEADS
from ._channels import COUNTS, Channel, Leads, listing, millivolts_per, select_leads, shared_rate
from ._source import Source, already_x, required_rate
from ._text import Rows, TextOptions, as_source, place_times, refuse_time_along_rows, seconds_per

# Names of settings, in lower case and without separators.
_RATE = r"(?:fs|sr|srate|sfreq(?:uency)?|sampl\w*(?:rate|freq\w*?))(?:hz)?"
_ANY_RATE = r"rate|freq(?:uency)?"
_LABELS = (
    r"(?:ch|chan|channel|lead|sig|signal)?(?:labels?|names?)|leads?|channels?|columns|desc|title"
)
_SOURCES = r"(?:lead|channel|sensor|signal|stream)(?:name|type|id)?|name"
# No human heart beats faster. Of the slower rates, devices sample at these.
_FASTEST_PULSE, _SLOW_SAMPLING = 240, (100, 120, 125, 128, 130, 200)
# An array with fewer values is a setting.
_LEAST_SAMPLES = 50
# So many values at its start tell whether an array rises throughout.
_PROBED = 5000

Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class Signal:
    """A row of the variable at ``keys``, which has ``n_rows`` of them."""

    keys: Keys
    row: int
    n_rows: int
    samples: np.ndarray

    @property
    def variable(self) -> str:
        """The variable's name, such as "record.ecg"."""
        return ".".join(map(str, self.keys))

    @property
    def name(self) -> str:
        """The variable's name, and the row if it has several."""
        return f"{self.variable} {self.row}" if self.n_rows > 1 else self.variable

    @property
    def is_empty(self) -> bool:
        """Whether all values are NaN. A file that is mapped is read only if the first is."""
        return self.samples[0] != self.samples[0] and bool(np.isnan(self.samples).all())

    @cached_property
    def is_clock(self) -> bool:
        """Whether the values are timestamps, or rise throughout."""
        start = self.samples[:_PROBED]
        if start.dtype.kind == "U":
            return True
        return len(start) >= _LEAST_SAMPLES and bool((start[1:] > start[:-1]).all())


def _is_channel_list(items: list[Any]) -> bool:
    """Tell whether a list has structures with the same fields, and no samples in them."""
    is_alike = all(isinstance(item, dict) and item.keys() == items[0].keys() for item in items)
    return bool(items) and is_alike and not any(map(_holds_samples, items))


def _holds_samples(structure: dict[str, Any]) -> bool:
    return any(array.size >= _LEAST_SAMPLES for _, array in _flattened(structure))


def _flattened(value: Any, keys: Keys = ()) -> Iterator[tuple[Keys, np.ndarray]]:
    """Yield the arrays within structures and lists."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        is_words = all(isinstance(cell, str) or not np.size(cell) for cell in value.flat)
        value = (
            np.array([str(c) if len(c) else "" for c in value.flat]) if is_words else list(value)
        )
    if isinstance(value, list) and _is_channel_list(value):
        fields = {field: [item[field] for item in value] for field in value[0]}
        value = {f: np.array(cells) for f, cells in fields.items() if all(map(np.isscalar, cells))}
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flattened(item, (*keys, key))
    else:
        yield keys, np.asarray(value)


def _plain(key: str | int) -> str:
    return re.sub(r"[\W_]+", "", str(key).lower())


def _refuse_stacked(keys: Keys, words: np.ndarray) -> None:
    """Refuse a list that tells for each sample from which of several channels it comes."""
    names = np.unique(words).tolist() if re.fullmatch(_SOURCES, _plain(keys[-1])) else []
    if len(names) > 1 and any(Channel(name).is_ecg for name in names[:MAX_LEADS]):
        raise ValueError(f"{keys[-1]!r} mixes several channels' samples. Save a variable for each.")


class Variables:
    """The signals of a file, and the settings that hold for each."""

    def __init__(self, content: dict[str, Any], loader: str) -> None:
        self.signals: list[Signal] = []
        self.settings: dict[Keys, np.ndarray] = {}
        for keys, array in _flattened(content):
            is_numbers = array.dtype.kind in "iuf" and array.size
            is_stamps = array.dtype.kind == "U" and Channel(str(keys[-1])).is_time
            is_whole_file = keys == tuple(content) == ("signal",)
            if (is_numbers or is_stamps) and (array.size >= _LEAST_SAMPLES or is_whole_file):
                rows = _as_rows(array, loader)
                self.signals += [Signal(keys, i, len(rows), x) for i, x in enumerate(rows)]
            elif array.size < _LEAST_SAMPLES:
                self.settings[keys] = array.ravel()
            elif array.dtype.kind == "U":
                _refuse_stacked(keys, array)
        waves = {signal.keys for signal in self.signals if not signal.is_clock}
        self._n_waves = Counter(keys[:depth] for keys in waves for depth in range(len(keys)))
        self._by_structure: dict[Keys, list[Keys]] = {}
        for keys in self.settings:
            around = (keys[:depth] for depth in range(len(keys), 0, -1))
            owner = next((outer for outer in around if outer in self._n_waves), ())
            self._by_structure.setdefault(owner, []).append(keys)

    def stated(self, signal: Signal, pattern: str, dtypes: str) -> list[np.ndarray]:
        """Return the nearest settings of such a name and type, each with a value for every row."""
        own = _plain(signal.keys[-1])
        for depth in range(len(signal.keys) - 1, -1, -1):
            # One label cannot name several variables.
            if pattern == _LABELS and signal.n_rows == 1 and self._n_waves[signal.keys[:depth]] > 1:
                break
            fitting = [
                (_plain(keys[-1]), self.settings[keys])
                for keys in self._by_structure.get(signal.keys[:depth], [])
                if self.settings[keys].dtype.kind in dtypes
                and self.settings[keys].size in (1, signal.n_rows)
            ]
            # For the variable "ecg", "fs_ecg" goes before "fs".
            for names in (f"{own}(?:{pattern})|(?:{pattern}){own}", pattern):
                if found := [values for name, values in fitting if re.fullmatch(names, name)]:
                    return [np.resize(values, signal.n_rows) for values in found]
        return []

    def value(self, signal: Signal, pattern: str, dtypes: str) -> set[Any]:
        """Return the different values that the nearest such settings give this signal."""
        values = (values[signal.row].item() for values in self.stated(signal, pattern, dtypes))
        return {v.strip() if isinstance(v, str) else v for v in values if dtypes == "U" or v > 0}


def _as_rows(array: np.ndarray, loader: str) -> np.ndarray:
    """Return the rows of an array, whose longer axis is time."""
    rows = np.atleast_2d(array.squeeze())
    if rows.ndim > 2 or min(rows.shape) > MAX_LEADS:
        raise already_x(len(rows), rows[0].size, loader)
    return rows if rows.shape[0] < rows.shape[1] else rows.T


def _label(variables: Variables, signal: Signal) -> str:
    """Return what the file calls a signal. A list counts as labels if it names a known signal."""
    found = set()
    for labels in variables.stated(signal, _LABELS, "U"):
        named = [Channel(label.strip()) for label in labels.tolist()]
        is_shared = signal.n_rows > 1 and len(set(named)) == 1
        if any(c.is_ecg or c.is_other or c.is_time for c in named) and not is_shared:
            found.add(named[signal.row].name)
    if len(found) == 1:
        return found.pop()
    field = Channel(str(signal.keys[-1]))
    is_lead = field.is_lead and signal.n_rows == 1 and not Channel(signal.name).is_other
    return field.name if is_lead else ""


def _unit(variables: Variables, signal: Signal) -> str:
    units = variables.value(signal, "units?", "U")
    is_whole = signal.samples.dtype.kind in "iu"
    # Beside a gain, a unit tells what the counts would be in once they were scaled.
    if len(units) != 1 or (is_whole and variables.value(signal, "(?:adc)?gains?", "iuf") - {1}):
        return COUNTS * is_whole
    return units.pop() or COUNTS * is_whole


def _channel(variables: Variables, signal: Signal) -> Channel:
    label = _label(variables, signal)
    # A lone label may be a title, with the patient's name in it.
    name = label if label and (signal.n_rows > 1 or Channel(label).is_plain) else signal.name
    if signal.is_clock:
        return Channel(name, _unit(variables, signal), "time")
    # The items of a list may be beats or packets, whatever the list is called.
    is_item = any(isinstance(key, int) for key in signal.keys)
    is_unlabelled = is_item and Channel(name).is_ecg and not label
    return Channel(name, _unit(variables, signal), "item" if is_unlabelled else label)


def _channels(variables: Variables) -> list[Channel]:
    channels = [_channel(variables, signal) for signal in variables.signals]
    # A unit that is no voltage tells channels apart. If all share it, it is a word like "scaled".
    if len(units := {c.unit for c in channels}) == 1 and not millivolts_per(units.pop()):
        plain = (COUNTS * (signal.samples.dtype.kind in "iu") for signal in variables.signals)
        return [replace(channel, unit=unit) for channel, unit in zip(channels, plain, strict=True)]
    return channels


def _rate(variables: Variables, signal: Signal, given: float | None) -> float | None:
    """Return the rate that the file states for a signal, or else the given one."""
    rates = variables.value(signal, _RATE, "iuf")
    # BIOPAC states the interval between samples.
    for unit in () if rates else variables.value(signal, "isiunits?", "U"):
        if seconds := seconds_per(unit):
            rates = {round(1 / (seconds * isi), 6) for isi in variables.value(signal, "isi", "iuf")}
    if len(rates) == 1:
        return float(rates.pop())
    if rates and given is None:
        raise ValueError(f"The file states rates of {listing(sorted(rates))} Hz. Pass fs=.")
    if given is not None or len(vague := variables.value(signal, _ANY_RATE, "iuf")) != 1:
        return given
    (rate,) = vague
    if rate <= _FASTEST_PULSE:
        doubt = f"The file's rate of {rate:g} may be the heart's. Pass fs= in Hz."
        if rate not in _SLOW_SAMPLING:
            raise ValueError(doubt)
        warn(f"{doubt} It is taken for the sampling rate.")
    return float(rate)


def _positions(signals: list[Signal], among: list[int], leads: Leads) -> Leads:
    """Put positions in place of the names of variables and their rows."""
    if leads is None:
        return None
    positions: list[str | int] = []
    for lead in np.ravel(np.array(leads, object)).tolist():
        rows = [i for i in among if lead == signals[i].variable]
        positions += rows or [i for i, s in enumerate(signals) if lead == s.name] or [lead]
    return positions


def _choose(variables: Variables, channels: list[Channel], leads: Leads) -> list[int]:
    signals = variables.signals
    among = [index for index, channel in enumerate(channels) if not channel.is_time]
    if leads is None and not any(channel.is_ecg for channel in channels):
        for keys, values in variables.settings.items():
            if values.dtype.kind == "f" and not values.size and Channel(str(keys[-1])).is_ecg:
                raise ValueError(f"{keys[-1]!r} is empty. Check the export, or pass leads=.")
    # The rows of one array are the leads of one recording. Several arrays may be anything.
    is_one_array = len({signals[index].keys for index in among}) == 1
    wanted = _positions(signals, among, leads)
    chosen = select_leads(channels, wanted, among, is_ecg_format=is_one_array)
    if len({len(signals[index].samples) for index in chosen}) > 1:
        names = listing(channels[index].name for index in chosen)
        raise ValueError(f"{names} differ in length. Pass leads=.")
    if all(signals[index].is_empty for index in chosen):
        raise ValueError("The leads hold no values. Check the export, or pass other leads=.")
    return chosen


def _clock(signals: list[Signal], channels: list[Channel], chosen: list[int]) -> int | None:
    """Return the signal beside the chosen ones that tells the time of each sample."""
    lead = signals[chosen[0]]
    clocks = (
        index
        for index, signal in enumerate(signals)
        if channels[index].is_time
        and index not in chosen
        and signal.keys[:-1] == lead.keys[: len(signal.keys) - 1]
        and len(signal.samples) == len(lead.samples)
    )
    # One that is named a time goes before one that numbers the rows.
    return max(clocks, key=lambda index: Channel(channels[index].name).is_time, default=None)


def open_variables(
    content: dict[str, Any], leads: Leads, options: TextOptions, loader: str
) -> Source:
    """Open the leads among arrays, which may lie in dicts and lists. ``loader`` gives them all."""
    variables = Variables(content, loader)
    signals = variables.signals
    channels = _channels(variables)
    chosen = _choose(variables, channels, leads)
    selected, rows = [channels[i] for i in chosen], [signals[i].samples for i in chosen]
    if (
        not any(channel.kind for channel in selected)
        and len({signals[i].keys for i in chosen}) == 1
    ):
        refuse_time_along_rows(np.array([x[:_PROBED] for x in rows], float).T, len(rows[0]), loader)
    rates = [_rate(variables, signals[index], options.fs) for index in chosen]
    fs = shared_rate(selected, [required_rate(rate) for rate in rates]) if any(rates) else None

    def read(start: int, stop: int) -> np.ndarray:
        return np.vstack([read_span(x[None], start, stop) for x in rows], dtype=float)

    if options.time_column is not None and options.time_column is not False:
        raise ValueError("time_column is for text files, and else takes only False. Leave it out.")
    clock = None if options.time_column is False else _clock(signals, channels, chosen)
    if clock is not None:
        try:
            positions, fs = place_times(
                signals[clock].samples, replace(channels[clock], kind=""), fs
            )
        except ValueError as error:
            if fs is None:
                raise
            warn(f"The times are left unused. {error}")
        else:
            if positions[-1] >= len(positions):
                jump = f"in {channels[clock].name!r}"
                return as_source(Rows(selected, fs, read(0, len(positions)), positions, jump))
    return Source(selected, required_rate(fs), len(rows[0]), read)
