"""EDF and EDF+ files, through edfio."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ._annotations import BEAT_SYMBOLS
from ._channels import COUNTS, Channel, Leads, select_leads, shared_rate
from ._source import Beats, Source, is_mostly_gap

_HEADER_BYTES = 256
# In samples. Records that are no further apart are one run, with rounded times.
_SAME_RUN = 0.25
_UNCLASSIFIED_BEATS = ("qrs", "beat", "r peak", "r-peak", "r wave", "r-wave")


def _records(path: Path) -> tuple[np.ndarray, int | None]:
    """Map the data records as bytes. Also return where the first annotation signal starts in each.

    edfio only warns of a truncated file, and does not tell when each record starts.
    """
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        claimed, n_signals = int(head[236:244]), int(head[252:256])
        rest = file.read(_HEADER_BYTES * max(n_signals, 0))
    sizes = [2 * int(rest[216 * n_signals + 8 * i :][:8]) for i in range(n_signals)]
    labels = [rest[16 * i :][:16].strip() for i in range(n_signals)]
    offset = _HEADER_BYTES * (n_signals + 1)
    stored = (path.stat().st_size - offset) // sum(sizes)
    if stored < max(claimed, 1):
        raise EOFError(
            f"{path} is truncated: it holds {stored} data records, and its header claims {claimed}."
            " Copy it anew."
        )
    records = np.memmap(path, np.uint8, "r", offset, (stored, sum(sizes)))
    has_times = b"EDF Annotations" in labels
    return records, sum(sizes[: labels.index(b"EDF Annotations")]) if has_times else None


def _record_starts(path: Path, records: np.ndarray, at: int, fs: float, size: int) -> np.ndarray:
    """Return the first sample of each record of a file with interruptions."""
    onsets = np.array([float(bytes(record[at : at + 32]).split(b"\x14")[0]) for record in records])
    places = (onsets - onsets[0]) * fs
    if (np.diff(places) < size - 0.5).any():
        raise ValueError(f"The data records of {path} overlap or go back in time. Export it anew.")
    # A run may resume between two samples. Rounded one by one, its records would not meet.
    missing = np.diff(places, prepend=-size) - size
    missing[np.abs(missing) < _SAME_RUN] = 0
    lateness = np.maximum.accumulate(np.round(missing.cumsum()))
    return size * np.arange(len(places)) + lateness.astype(np.int64)


def _channel(signal: Any) -> Channel:
    unit = signal.physical_dimension.replace("\u00c2\u00b5", "u").replace("\u00ce\u00bc", "u")
    is_raw = tuple(signal.physical_range) == tuple(signal.digital_range) and not unit
    is_void = signal.physical_min == signal.physical_max or signal.digital_min == signal.digital_max
    return Channel(signal.label, COUNTS if is_raw or is_void else unit)


def _beats(edf: Any) -> Beats | None:
    # What lasts is no beat, such as the sleep stage "R".
    try:
        notes = [(note.onset, note.text.strip()) for note in edf.annotations if not note.duration]
    except ValueError as error:
        raise ValueError(f"The annotations are damaged ({error}). Pass annotator=None.") from error
    notes = [(t, "Q" if text.lower() in _UNCLASSIFIED_BEATS else text) for t, text in notes]
    beats = [note for note in notes if note[1] in BEAT_SYMBOLS]
    return Beats(*map(np.array, zip(*beats, strict=True))) if beats else None


def _open(path: Path) -> Any:
    import edfio

    with warnings.catch_warnings():
        # A recorder that was cut off leaves the count of records at -1.
        warnings.filterwarnings("ignore", ".*header indicates -1")
        return edfio.read_edf(path, header_encoding="latin-1")


def open_edf(path: Path, leads: Leads, annotator: str | None) -> Source:
    """Open a file, without reading its samples."""
    try:
        records, times_at = _records(path)
        edf = _open(path)
        channels = [_channel(signal) for signal in edf.signals]
    except EOFError as error:
        raise ValueError(str(error)) from None
    except (ValueError, ArithmeticError, LookupError) as error:
        raise ValueError(f"{path} has no valid EDF header ({error}). Export it anew.") from error
    chosen = select_leads(channels, leads, range(len(channels)))
    selected, signals = [channels[i] for i in chosen], [edf.signals[i] for i in chosen]
    fs = shared_rate(selected, [signal.sampling_frequency for signal in signals])
    size = signals[0].samples_per_data_record
    starts = size * np.arange(len(records))
    if times_at is not None and edf.reserved.startswith("EDF+D"):
        starts = _record_starts(path, records, times_at, fs, size)

    def read(start: int, stop: int) -> np.ndarray:
        if is_mostly_gap(stop - start, size * len(starts), len(chosen)):
            raise ValueError(f"{path} is nearly all interruptions. Pass start= and stop=.")
        first, last = starts.searchsorted([start - size + 1, stop])
        out = np.full((len(signals), stop - start), np.nan)
        if first < last:
            at = (starts[first:last, None] - start + np.arange(size)).ravel()
            inside = (at >= 0) & (at < stop - start)
            # edfio maps the file. Opening it anew keeps what was read before from staying resident.
            fresh = _open(path).signals
            for row, index in zip(out, chosen, strict=True):
                row[at[inside]] = fresh[index].get_data_slice(first * size / fs, last * size / fs)[
                    inside
                ]
        return out

    return Source(selected, fs, int(starts[-1]) + size, read, _beats(edf) if annotator else None)
