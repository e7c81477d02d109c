"""WFDB headers, checked against their files and against what wfdb would misread."""

import math
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._channels import COUNTS, Channel

_BITS = {"8": 8, "80": 8, "212": 12, "310": 32 / 3, "311": 32 / 3, "24": 24, "32": 32}
_BITS |= dict.fromkeys(["16", "61", "160"], 16)
#: A comment in the headers that this package writes.
ALL_ECG = "All signals are ECG leads."
#: The format of a signal that stores no samples.
NULL = "0"
_FLAC = ("508", "516", "524")


@dataclass(frozen=True)
class Header:
    """The file at ``path`` plus ".hea": the fields of its lines, and wfdb's reading of them."""

    path: Path
    lines: list[list[str]]
    record: Any
    is_all_ecg: bool

    @property
    def big_endian(self) -> list[bool]:
        """Which signals are in format 61, which the stand-in declares as 16."""
        return [bool(re.match(r"61(?!\d)", fields[1])) for fields in self.lines[1:]]


@dataclass(frozen=True)
class Segment:
    """A single-segment record, which starts at frame ``first`` of the whole."""

    header: Header
    channels: list[Channel]
    has_gain: list[bool]
    first: int
    n_frames: int


def _plain_record_line(fields: list[str]) -> list[str]:
    # The time and the date are not needed. A length of 0 means that none is given.
    return fields[:3] if fields[3:4] == ["0"] else fields[:4]


def _plain_signal_line(fields: list[str]) -> list[str]:
    # wfdb takes a full stop in a unit for the start of the name, and fails on big-endian samples.
    form = [re.sub(r"^61(?!\d)", "16", field) for field in fields[1:2]]
    gain = [
        re.sub(r"(?<=/).*", lambda unit: re.sub(r"\W", "_", unit[0]), field)
        for field in fields[2:3]
    ]
    return [fields[0], *form, *gain, *fields[3:]]


@contextmanager
def as_wfdb_needs(path: Path, given: list[list[str]], files: Iterable[str] = ()) -> Iterator[str]:
    """Yield the record, or a stand-in with these signal files if its header would trip wfdb."""
    plain = [*map(_plain_record_line, given[:1]), *map(_plain_signal_line, given[1:])]
    if plain == given:
        yield str(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stand-in.hea").write_text("".join(" ".join(line) + "\n" for line in plain))
        for name in set(files):
            try:
                Path(folder, name).symlink_to((path.parent / name).resolve())
            except OSError:
                # Windows lets few users make links.
                shutil.copyfile(path.parent / name, Path(folder, name))
        yield str(Path(folder, "stand-in"))


def read_header(path: Path) -> Header:
    """Read the header at ``path`` plus ".hea"."""
    import wfdb

    # wfdb would turn µV into V.
    content = re.sub(rb"\xc2\xb5|\xce\xbc|\xb5", b"u", Path(f"{path}.hea").read_bytes())
    text = content.decode("ascii", "ignore")
    lines = [
        fields for fields in map(str.split, text.splitlines()) if fields and fields[0][0] != "#"
    ]
    try:
        with as_wfdb_needs(path, lines) as name:
            return Header(path, lines, wfdb.rdheader(name), ALL_ECG in text)
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{path}.hea is not a valid WFDB header ({error}).") from error


def _channels(header: Header) -> tuple[list[Channel], list[bool]]:
    """Return the signals, and whether each has a gain. wfdb assumes 200 per mV for the others."""
    (top, *lines), path, record = header.lines, header.path, header.record
    if not re.fullmatch(r"[\d.]*([/(].*)?", "".join(top[2:3])):
        raise ValueError(f"wfdb would misread the rate {top[2]} in {path}.hea. Write it plainly.")
    if not record.n_sig or len(lines) != record.n_sig:
        raise ValueError(f"{path}.hea announces {record.n_sig} signals and describes {len(lines)}.")
    channels, has_gain = [], []
    for index, fields in enumerate(lines):
        gain, _, unit = "".join(fields[2:3]).partition("/")
        gain = gain.partition("(")[0] or "0"
        if not re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", gain):
            raise ValueError(f"wfdb would misread the gain {gain} in {path}.hea. Write it plainly.")
        has_gain.append(float(gain) != 0)
        name = record.sig_name[index] or f"signal {index}"
        channels.append(Channel(name, (unit or "mV") if has_gain[-1] else COUNTS))
    return channels, has_gain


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


def _open_segment(header: Header, first: int, claimed: int | None) -> Segment:
    record, (channels, has_gain) = header.record, _channels(header)
    stored = [name for name, form in zip(record.file_name, record.fmt, strict=True) if form != NULL]
    n_frames = (
        claimed
        or record.sig_len
        or sum(_stored_frames(header.path.parent / name, record) for name in stored[:1])
    )
    return Segment(header, channels, has_gain, first, n_frames)


def check_stored(segment: Segment, positions: list[int]) -> None:
    """Refuse signals whose files hold less than the header claims."""
    folder, record = segment.header.path.parent, segment.header.record
    for file in {folder / record.file_name[index] for index in positions}:
        if (count := _stored_frames(file, record)) < segment.n_frames:
            raise ValueError(
                f"{file} is truncated: it holds {count} samples per signal, and the header claims "
                f"{segment.n_frames}. Copy it anew, or put {count} on the header's first line."
            )


def read_layout(header: Header) -> tuple[Any, list[Channel], list[Segment], int]:
    """Return the record that lists the signals, those, the stored segments and the frame count."""
    path, record = header.path, header.record
    if not hasattr(record, "seg_name"):
        whole = _open_segment(header, 0, None)
        return record, whole.channels, [whole], whole.n_frames
    starts = np.cumsum([0, *record.seg_len]).tolist()
    segments = [
        _open_segment(read_header(path.parent / name), first, length)
        for name, first, length in zip(record.seg_name, starts, record.seg_len, strict=False)
        if name != "~" and length
    ]
    if not segments:
        raise ValueError(f"{path}.hea lists no segment that holds samples, and so no signal.")
    if odd := [segment.header for segment in segments if segment.header.record.fs != record.fs]:
        raise ValueError(f"{odd[0].path} has another rate than {path}.hea. Read it by itself.")
    if record.layout == "fixed":
        return segments[0].header.record, segments[0].channels, segments, starts[-1]
    listing = read_header(path.parent / record.seg_name[0]).record
    # The layout's own gains and units are placeholders.
    stored = {channel.name: channel for segment in segments for channel in segment.channels}
    channels = [stored.get(name, Channel(name)) for name in listing.sig_name]
    return listing, channels, segments, starts[-1]
