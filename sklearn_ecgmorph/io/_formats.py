"""Telling a file's format by its content, and unpacking compressed files."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

_HEAD = 1024
# Text unpacks to at most this multiple of its size, within these bounds in bytes.
_MAX_RATIO, _UNPACKED_BOUNDS = 200, (50_000_000, 2_000_000_000)

# The start of each format that is read, other than plain text.
_SIGNATURES = {
    "edf": rb"0 {7}[^\n]{248}",
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB 5",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK\x03\x04",
    "xml": rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<\0?[?!A-Za-z]",
}
_WORKBOOK = "a workbook. Save it as CSV, or read it with pandas.read_excel"
# The start of each format that is not, and what to do about it.
_REFUSED = {
    rb".{128}DICM": "a DICOM file. Read it with pydicom, by Dataset.waveform_array",
    rb"MATLAB 7\.3": "an HDF5 file from MATLAB. Read it with h5py, or save it with -v7",
    rb"(?:.{512})?\x89HDF": "an HDF5 file. Read it with h5py",
    rb"\xffBIOSEMI": "a BDF file. Read it with pyedflib, or with mne.io.read_raw_bdf",
    rb"\xd0\xcf\x11\xe0": _WORKBOOK,
    rb"PAR1\x15": "a Parquet file. Read it with pandas.read_parquet",
    rb"%PDF": "a PDF. Export the samples as CSV or EDF",
}


def _signature(path: Path, head: bytes) -> str:
    for pattern, advice in _REFUSED.items():
        if re.match(pattern, head, re.DOTALL):
            raise ValueError(f"{path} is {advice}.")
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head)), "text")


def _members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        raise ValueError(f"{path} is a damaged archive or workbook. Save it as CSV.") from None
    if {"[Content_Types].xml", "content.xml", "xl/workbook.xml"} & set(names):
        raise ValueError(f"{path} is {_WORKBOOK}.")
    return [name for name in names if not re.search(r"/$|^__MACOSX/", name)]


def find_format(path: Path) -> str:
    """Return "text", "npz" or a key of ``_SIGNATURES``. Refuse other formats by their names."""
    with path.open("rb") as file:
        name = _signature(path, file.read(_HEAD))
    if name == "zip" and all(member.endswith(".npy") for member in _members(path)):
        return "npz"
    return "edf" if name == "text" and path.suffix.lower() == ".edf" else name


def _only_member(path: Path) -> IO[bytes]:
    if len(names := _members(path)) != 1:
        raise ValueError(f"{path} is an archive of {len(names)} files. Unpack it, and pass one.")
    with zipfile.ZipFile(path) as archive:
        return archive.open(names[0])


_UNPACKERS: dict[str, Callable[[Path], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zip": _only_member,
}


def unpacked_limit(path: Path) -> int:
    """Return to how many bytes a compressed file may grow."""
    return min(max(_MAX_RATIO * path.stat().st_size, _UNPACKED_BOUNDS[0]), _UNPACKED_BOUNDS[1])


def check_unpacked(path: Path, size: int) -> None:
    """Refuse a compressed file whose content has, or has so far, this many bytes."""
    if size > (limit := unpacked_limit(path)):
        raise ValueError(
            f"{path} unpacks to over {limit // 10**6} MB. If that is right, unpack it first."
        )


def read_content(path: Path, kind: str) -> bytes:
    """Return the bytes of a text file, which may be compressed."""
    if kind not in _UNPACKERS:
        return path.read_bytes()
    content = bytearray()
    try:
        with _UNPACKERS[kind](path) as file:
            while block := file.read(1 << 22):
                content += block
                check_unpacked(path, len(content))
    except (
        OSError,
        EOFError,
        RuntimeError,
        lzma.LZMAError,
        zlib.error,
        zipfile.BadZipFile,
    ) as error:
        raise ValueError(f"{path} cannot be unpacked ({error}). Copy it anew.") from error
    if _signature(path, bytes(content[:_HEAD])) != "text":
        raise ValueError(f"{path} is compressed, and holds no plain text. Unpack it first.")
    return bytes(content)
