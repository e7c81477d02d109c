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
class Segment:
    """A single-segment record, which starts at frame ``first`` of the whole."""

    path: Path
    header: Any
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
def as_wfdb_needs(path: Path, files: Iterable[str] = ()) -> Iterator[str]:
    """Yield the record, or a stand-in with these signal files if its header would trip wfdb."""
    given = header_fields(path)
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


def read_header(path: Path) -> Any:
    """Return wfdb's reading of the header at ``path`` plus ".hea"."""
    import wfdb

    try:
        with as_wfdb_needs(path) as record:
            return wfdb.rdheader(record)
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{path}.hea is not a valid WFDB header ({error}).") from error


def big_endian(path: Path) -> list[bool]:
    """Tell which signals are in format 61, which the stand-in declares as 16."""
    return [bool(re.match(r"61(?!\d)", fields[1])) for fields in header_fields(path)[1:]]


def is_all_ecg(path: Path) -> bool:
    """Tell whether the header says that every signal is a lead."""
    return ALL_ECG.encode() in Path(f"{path}.hea").read_bytes()


def header_fields(path: Path) -> list[list[str]]:
    """Return the fields of each line that is no comment. wfdb would turn µV into V."""
    content = re.sub(rb"\xc2\xb5|\xce\xbc|\xb5", b"u", Path(f"{path}.hea").read_bytes())
    lines = [line.split() for line in content.decode("ascii", "ignore").splitlines()]
    return [fields for fields in lines if fields and not fields[0].startswith("#")]


def _channels(path: Path, header: Any) -> tuple[list[Channel], list[bool]]:
    """Return the signals, and whether each has a gain. wfdb assumes 200 per mV for the others."""
    top, *lines = header_fields(path)
    if not re.fullmatch(r"[\d.]*([/(].*)?", "".join(top[2:3])):
        raise ValueError(f"wfdb would misread the rate {top[2]} in {path}.hea. Write it plainly.")
    if not header.n_sig or len(lines) != header.n_sig:
        raise ValueError(f"{path}.hea announces {header.n_sig} signals and describes {len(lines)}.")
    channels, has_gain = [], []
    for index, fields in enumerate(lines):
        gain, _, unit = "".join(fields[2:3]).partition("/")
        gain = gain.partition("(")[0] or "0"
        if not re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", gain):
            raise ValueError(f"wfdb would misread the gain {gain} in {path}.hea. Write it plainly.")
        has_gain.append(float(gain) != 0)
        name = header.sig_name[index] or f"signal {index}"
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


def _open_segment(path: Path, first: int, claimed: int | None) -> Segment:
    header = read_header(path)
    channels, has_gain = _channels(path, header)
    stored = [name for name, form in zip(header.file_name, header.fmt, strict=True) if form != NULL]
    n_frames = (
        claimed
        or header.sig_len
        or sum(_stored_frames(path.parent / name, header) for name in stored[:1])
    )
    return Segment(path, header, channels, has_gain, first, n_frames)


def check_stored(segment: Segment, positions: list[int]) -> None:
    """Refuse signals whose files hold less than the header claims."""
    for file in {segment.path.parent / segment.header.file_name[index] for index in positions}:
        if (count := _stored_frames(file, segment.header)) < segment.n_frames:
            raise ValueError(
                f"{file} is truncated: it holds {count} samples per signal, and the header claims "
                f"{segment.n_frames}. Copy it anew, or put {count} on the header's first line."
            )


def read_layout(path: Path, header: Any) -> tuple[Any, list[Channel], list[Segment], int]:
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
        raise ValueError(f"{path}.hea lists no segment that holds samples, and so no signal.")
    if odd := [segment for segment in segments if segment.header.fs != header.fs]:
        raise ValueError(f"{odd[0].path} has another rate than {path}.hea. Read it by itself.")
    if header.layout == "fixed":
        return segments[0].header, segments[0].channels, segments, starts[-1]
    listing = read_header(path.parent / header.seg_name[0])
    # The layout's own gains and units are placeholders.
    stored = {channel.name: channel for segment in segments for channel in segment.channels}
    channels = [stored.get(name, Channel(name)) for name in listing.sig_name]
    return listing, channels, segments, starts[-1]
