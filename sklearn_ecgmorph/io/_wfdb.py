"""WFDB records. wfdb decodes each segment; joining them here lets any layout have gaps."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._annotations import BEAT_SYMBOLS, read_labels
from ._channels import COUNTS, Channel, Leads, millivolts_per, select_leads, shared_rate
from ._source import Beats, Source, is_mostly_gap

_BITS = {"8": 8, "80": 8, "212": 12, "310": 32 / 3, "311": 32 / 3, "24": 24, "32": 32}
_BITS |= dict.fromkeys(["16", "61", "160"], 16)
_FLAC = ("508", "516", "524")


@dataclass(frozen=True)
class _Segment:
    """A single-segment record, which starts at frame ``first`` of the whole."""

    path: Path
    header: Any
    channels: list[Channel]
    first: int
    n_frames: int


def _read_header(path: Path) -> Any:
    import wfdb

    try:
        return wfdb.rdheader(str(path))
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{path}.hea is not a valid WFDB header ({error}).") from error


def _channels(path: Path, header: Any) -> list[Channel]:
    """Read the units anew: wfdb turns µV into V, and calls signals without a gain mV."""
    content = re.sub(rb"\xc2\xb5|\xce\xbc|\xb5", b"u", Path(f"{path}.hea").read_bytes())
    lines = [line.split() for line in content.decode("ascii", "ignore").splitlines()]
    top, *lines = [fields for fields in lines if fields and not fields[0].startswith("#")]
    if not re.fullmatch(r"[\d.]*([/(].*)?", "".join(top[2:3])) or top[3:4] == ["0"]:
        raise ValueError(
            f"wfdb would misread the rate or length in {path}.hea. Write both plainly, and leave out a length of 0."
        )
    if not header.n_sig or len(lines) != header.n_sig:
        raise ValueError(f"{path}.hea announces {header.n_sig} signals and describes {len(lines)}.")
    channels = []
    for index, fields in enumerate(lines):
        gain, _, unit = "".join(fields[2:3]).partition("/")
        gain = gain.partition("(")[0] or "0"
        if not re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", gain):
            raise ValueError(f"wfdb would misread the gain {gain} in {path}.hea. Write it plainly.")
        is_calibrated = float(gain) != 0
        name = header.sig_name[index] or f"signal {index}"
        channels.append(Channel(name, (unit or "mV") if is_calibrated else COUNTS))
    return channels


def _stored_frames(file: Path, header: Any) -> int:
    mine = [index for index, name in enumerate(header.file_name) if name == file.name]
    form, per_frame = header.fmt[mine[0]], [header.samps_per_frame[index] for index in mine]
    if not file.is_file():
        raise FileNotFoundError(f"{file} is missing. Put it beside its header.")
    if form in _FLAC:
        import soundfile

        return soundfile.info(file).frames // per_frame[0]
    if form not in _BITS:
        raise ValueError(f"{file} is in format {form}, which wfdb cannot read.")
    bits = 8 * (file.stat().st_size - (header.byte_offset[mine[0]] or 0))
    return max(math.floor(bits / (_BITS[form] * sum(per_frame)) + 1e-6), 0)


def _open_segment(path: Path, first: int, claimed: int | None) -> _Segment:
    header = _read_header(path)
    channels = _channels(path, header)
    stored = {name: _stored_frames(path.parent / name, header) for name in set(header.file_name)}
    n_frames = claimed or header.sig_len or min(stored.values())
    for name, count in stored.items():
        if count < n_frames:
            raise ValueError(
                f"{path.parent / name} is truncated: it holds {count} samples per signal, and the "
                f"header claims {n_frames}. Copy it anew, or put {count} on the header's line 1."
            )
    return _Segment(path, header, channels, first, n_frames)


def _read_segment(
    segment: _Segment, positions: list[int], start: int, stop: int
) -> list[np.ndarray]:
    import wfdb

    header, unique = segment.header, sorted(set(positions))
    # wfdb reads parts neither of differences, nor of records whose length the header leaves out.
    first = start if header.sig_len and "8" not in header.fmt else 0
    last = stop if header.sig_len else None
    record = wfdb.rdrecord(str(segment.path), first, last, unique, smooth_frames=False)
    signals = []
    for position in positions:
        per_frame, x = header.samps_per_frame[position], record.e_p_signal[unique.index(position)]
        x = x[(start - first) * per_frame : (stop - first) * per_frame]
        if segment.channels[position].unit == COUNTS:
            x = np.round(x * header.adc_gain[position] + header.baseline[position])
        signals.append(x)
    return signals


def _layout(path: Path, header: Any) -> tuple[Any, list[Channel], list[_Segment], int]:
    """Return the header that lists the signals, those, the stored segments and the frame count."""
    if not hasattr(header, "seg_name"):
        whole = _open_segment(path, 0, None)
        return header, whole.channels, [whole], whole.n_frames
    starts = np.cumsum([0, *header.seg_len]).tolist()
    segments = [
        _open_segment(path.parent / name, first, length)
        for name, first, length in zip(header.seg_name, starts, header.seg_len, strict=False)
        if name != "~" and length
    ]
    if not segments:
        raise ValueError(f"{path}.hea lists no segment that holds samples.")
    if odd := [segment for segment in segments if segment.header.fs != header.fs]:
        raise ValueError(f"{odd[0].path} has another rate than {path}.hea. Read it by itself.")
    if header.layout == "fixed":
        return segments[0].header, segments[0].channels, segments, starts[-1]
    listing = _read_header(path.parent / header.seg_name[0])
    # The layout's own gains and units are placeholders.
    stored = {channel.name: channel for segment in segments for channel in segment.channels}
    channels = [stored.get(name, Channel(name)) for name in listing.sig_name]
    return listing, channels, segments, starts[-1]


def _conversion(stored: Channel, wanted: Channel) -> float:
    sizes = millivolts_per(stored.unit), millivolts_per(wanted.unit)
    if sizes[0] and sizes[1]:
        return sizes[0] / sizes[1]
    if stored.unit != wanted.unit:
        raise ValueError(
            f"{wanted.name} is in {stored.unit} in one segment and in {wanted.unit} in another. "
            "Read the segments one by one."
        )
    return 1.0


def _beats(path: Path, annotator: str | None, frame_rate: float) -> Beats | None:
    if annotator is None or (annotator == "auto" and not Path(f"{path}.atr").is_file()):
        return None
    try:
        samples, symbols, rate = read_labels(path, "atr" if annotator == "auto" else annotator)
    except OSError as error:
        raise ValueError(f"{error} Pass another annotator, or annotator=None.") from error
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    return Beats(samples[is_beat] / (rate or frame_rate), symbols[is_beat].astype("U1"))


def open_wfdb(path: Path, leads: Leads, annotator: str | None) -> Source:
    """Open the record whose header is ``path`` plus ".hea"."""
    header = _read_header(path)
    listing, channels, segments, n_frames = _layout(path, header)
    chosen = select_leads(channels, leads, range(len(channels)), is_ecg_format=True)
    selected = [channels[index] for index in chosen]
    fs = shared_rate(selected, [header.fs * listing.samps_per_frame[index] for index in chosen])
    per_frame, n_stored = listing.samps_per_frame[chosen[0]], sum(s.n_frames for s in segments)

    def read(start: int, stop: int) -> np.ndarray:
        if is_mostly_gap(stop - start, n_stored * per_frame):
            raise ValueError(
                f"{path}.hea claims {n_frames} samples, nearly all in gaps. Pass start= and stop=."
            )
        first, last = start // per_frame, -(-stop // per_frame)
        out = np.full((len(chosen), (last - first) * per_frame), np.nan)
        for segment in segments:
            begin, end = max(first, segment.first), min(last, segment.first + segment.n_frames)
            names = [channel.name for channel in segment.channels]
            found = dict(enumerate(chosen))
            if getattr(header, "layout", "") == "variable":
                found = {
                    row: names.index(c.name) for row, c in enumerate(selected) if c.name in names
                }
            if begin < end and found:
                span = begin - segment.first, end - segment.first
                signals = _read_segment(segment, list(found.values()), *span)
                for (row, position), x in zip(found.items(), signals, strict=True):
                    target = out[row, (begin - first) * per_frame : (end - first) * per_frame]
                    np.multiply(x, _conversion(segment.channels[position], selected[row]), target)
        return out[:, start - first * per_frame : stop - first * per_frame]

    return Source(selected, fs, n_frames * per_frame, read, _beats(path, annotator, header.fs))
