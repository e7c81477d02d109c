"""The variables of NumPy and MATLAB files. Nothing is ever unpickled."""

import math
import re
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ._formats import check_unpacked, unpacked_limit

#: What returns all variables of each kind of file.
LOADERS = {"mat": "scipy.io.loadmat", "npy": "numpy.load", "npz": "numpy.load"}
_MAT_HEADER, _MATRIX, _COMPRESSED = 128, 14, 15
_INFO_RATE = re.compile(r"^Sampling frequency: (\d[\d.]*)", re.M)
_INFO_ROW = re.compile(r"^\d+\t(?P<name>.*)\t(?P<gain>\S+)\t(?P<base>-?\d+)\t(?P<unit>.*)", re.M)


def _claimed_bytes(elements: bytes, order: str, limit: int) -> int:
    """Return the memory that MATLAB's elements claim, without counting far beyond the limit.

    scipy tells only the shapes of whole variables, and not those within structures and cells.
    """
    position = total = 0
    while position + 8 <= len(elements) and total <= limit:
        kind, size = struct.unpack_from(f"{order}II", elements, position)
        position += 8
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(elements[position : position + size], limit + 1)
            total += max(len(inner), _claimed_bytes(inner, order, limit))
            position += size
        elif kind == _MATRIX and size:
            # Its flags and its shape come first, and the loop goes on through them and the rest.
            (n_bytes,) = struct.unpack_from(f"{order}I", elements, position + 20)
            shape = struct.unpack_from(f"{order}{min(n_bytes // 4, 32)}I", elements, position + 24)
            is_shape = elements[position + 16 : position + 20] == struct.pack(f"{order}I", 5)
            total += 8 * math.prod(shape) * is_shape
        elif kind < 1 << 16:
            position += size + -size % 8
    return total


def _load_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    content = path.read_bytes()
    # Version 4 has neither structures nor compression.
    if content.startswith(b"MATLAB"):
        order = "<" if content[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">"
        check_unpacked(path, _claimed_bytes(content[_MAT_HEADER:], order, unpacked_limit(path)))
    variables = loadmat(path, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _load(path: Path, kind: str) -> dict[str, Any]:
    if kind == "mat":
        return _load_mat(path)
    if kind == "npy":
        return {"signal": np.load(path, mmap_mode="r", allow_pickle=False)}
    with np.load(path, allow_pickle=False) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.zip.infolist()))
        return dict(archive)


def load_arrays(path: Path, kind: str) -> dict[str, Any]:
    """Return the variables of a .npy, .npz or .mat file."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            return _load(path, kind)
    except (MemoryError, ArithmeticError):
        raise ValueError(f"{path} claims more values than it holds. Save it anew.") from None
    # scipy fails on damaged files in every way, and with classes of its own.
    except Exception as error:
        if re.search("pickle|Python objects", str(error)):
            raise ValueError(
                f"{path} holds pickled objects, which could run code. Save plain arrays."
            ) from None
        raise ValueError(f"Cannot read {path}: {str(error)[:200]}") from error


def described_by_info(variables: dict[str, Any], info: Path, keep_counts: bool) -> dict[str, Any]:
    """Apply the .info file that PhysioNet's export writes beside its matrix ``val``."""
    text = info.read_text("latin-1")
    rate, rows, counts = _INFO_RATE.search(text), list(_INFO_ROW.finditer(text)), variables["val"]
    counts = np.atleast_2d(counts)
    try:
        gains, bases = np.array([(row["gain"], row["base"]) for row in rows], float).T[..., None]
        is_valid = len(rows) == len(counts) and gains.all()
    except ValueError:
        is_valid = False
    if not (rate and is_valid):
        raise ValueError(
            f"{info} does not describe the {len(counts)} rows of val. Export both anew."
        )
    described = {"fs": float(rate[1]), "labels": np.array([row["name"] for row in rows])}
    if keep_counts:
        return described | {"val": counts}
    # WFDB marks a missing sample by the lowest count.
    lowest = np.iinfo(counts.dtype if counts.dtype.kind in "iu" else np.int16).min
    samples = np.where(counts == lowest, np.nan, (counts - bases) / gains)
    return described | {"val": samples, "units": np.array([row["unit"] for row in rows])}
