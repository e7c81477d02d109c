"""Telling a file's format by its content, and unpacking compressed files."""

import bz2
import gzip
import importlib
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
    # Version 4 has no mark. It starts with a type, a shape, a flag and the length of a name.
    "mat": rb"MATLAB 5|(?:[\0-4]\0{3}.{8}[\0\1]\0{3}.\0{3}|\0\0[\3\4].{9}\0{7}.)[A-Za-z]\w*\0",
    "dicom": rb".{128}DICM",
    "ishne": rb"ISHNE1\.0",
    # Section 0 comes first, and its first pointer is to itself, at byte 7.
    "scp": rb".{8}\0\0.{12}\0\0.{4}\x07\0\0\0",
    "xls": rb"\xd0\xcf\x11\xe0",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK\x03\x04",
    "xml": rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<\0?[?!A-Za-z]",
}
_XML_ROOTS = {"RestingECG": "muse", "AnnotatedECG": "aecg", "restingecgdata": "philips"}
_MFER = "an MFER file. Read it with ecgdatakit, or convert it to EDF with BioSig"
_KARDIA = "a Kardia .atc file. Convert it to EDF with AliveCor's ATCpy"
# The start of each format that is not, and what to do about it.
_REFUSED = {
    rb"MATLAB 7\.3": "an HDF5 file from MATLAB. Read it with h5py, or save it with -v7",
    rb"(?:.{512})?\x89HDF": "an HDF5 file. Read it with h5py",
    rb"\xffBIOSEMI": "a BDF file. Read it with pyedflib, or with mne.io.read_raw_bdf",
    rb"@.MFR ": _MFER,
    rb"ALIVE\0": _KARDIA,
    rb"R(?:IF[FX]|F64).{4}WAVE": "a WAV file, which has no unit. Read it with scipy.io.wavfile",
    rb"(?:\xef\xbb\xbf)?Brain ?Vision (?:Data Exch|Core Data|V-Amp Data)": (
        "a BrainVision file. Read it with mne.io.read_raw_brainvision"
    ),
    rb"\x80[\2-\5][\x95\]}c(]": "a pickle, which could run code. Save the samples with numpy.save",
    rb"PAR1\x15": "a Parquet file. Read it with pandas.read_parquet",
    rb"%PDF": "a PDF. Export the samples as CSV or EDF",
}
# The same for binary formats that only their extension tells.
_REFUSED_EXTENSIONS = {
    ".acq": "a BIOPAC .acq file. Read it with bioread, or export it as .mat or text",
    ".atc": _KARDIA,
    ".dcm": "a DICOM file without its preamble. Read it with pydicom.dcmread(force=True)",
    ".eeg": "a BrainVision or other EEG file. Read it with mne.io.read_raw",
    ".mfer": _MFER,
    ".mwf": _MFER,
}


def optional_library(name: str, path: Path, title: str) -> Any:
    """Import a library of the extra ``formats``, for a file that is of the format ``title``."""
    try:
        return importlib.import_module(name)
    except ImportError:
        # A ValueError, like every other refusal of a file.
        raise ValueError(
            f"{path} is {title}, which is read through {name}. Install that with: "
            'pip install "sklearn-ecgmorph[formats]"'
        ) from None


def parse_xml(path: Path) -> Any:
    """Return the root of an XML file."""
    # A declared entity could expand without bound, or name a file. defusedxml refuses them all.
    from defusedxml import DefusedXmlException, ElementTree

    try:
        return ElementTree.parse(path).getroot()
    except DefusedXmlException:
        raise ValueError(
            f"{path} declares XML entities, which are unsafe. Export it anew."
        ) from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise ValueError(f"{path} is damaged XML ({error}). Export it anew.") from error


def _signature(path: Path, head: bytes) -> str:
    for pattern, advice in _REFUSED.items():
        if re.match(pattern, head, re.DOTALL):
            raise ValueError(f"{path} is {advice}.")
    matching = (name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL))
    return next(matching, "text")


def _members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
    except (zipfile.BadZipFile, NotImplementedError):
        raise ValueError(f"{path} is a damaged archive or workbook. Save it as CSV.") from None


def _archive_format(path: Path) -> str:
    members = _members(path)
    if "xl/workbook.xml" in members:
        return "xlsx"
    if {"[Content_Types].xml", "content.xml"} & set(members):
        raise ValueError(
            f"{path} is a workbook or document, but no .xlsx. Save it as that, or CSV."
        )
    return "npz" if all(member.endswith(".npy") for member in members) else "zip"


def _xml_format(path: Path) -> str:
    if (root := parse_xml(path).tag.rpartition("}")[2]) not in _XML_ROOTS:
        raise ValueError(
            f"{path} is XML, but not from GE MUSE or Philips, nor HL7 aECG. Try ecgdatakit, or "
            "xml.etree.ElementTree."
        )
    return _XML_ROOTS[root]


def find_format(path: Path) -> str:
    """Return the short name of a format that is read. Refuse other formats by their names."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    name, extension = _signature(path, head), path.suffix.lower()
    if name == "text" and extension in _REFUSED_EXTENSIONS and re.search(rb"\0\0|[\1-\x08]", head):
        raise ValueError(f"{path} is {_REFUSED_EXTENSIONS[extension]}.")
    if name == "zip":
        return _archive_format(path)
    if name == "xml":
        return _xml_format(path)
    return "edf" if name == "text" and extension == ".edf" else name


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
