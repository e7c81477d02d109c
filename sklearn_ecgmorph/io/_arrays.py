"""Arrays from NumPy and MATLAB. Nothing is ever unpickled."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._input.mapped import read_span
from .._input.signals import MAX_LEADS
from ._channels import COUNTS, Channel, Leads, listing, millivolts_per, select_leads
from ._formats import check_unpacked
from ._source import Source, already_x, required_rate

_RATE_NAME = re.compile(r"fs|sr|srate|s?freq(uency)?|rate|sampl\w*(rate|freq\w*)", re.I)
_UNIT_NAME = re.compile(r"units?", re.I)
# An array with fewer values is a setting.
_LEAST_SAMPLES = 50
# So many values at its start tell whether an array rises throughout.
_PROBED = 5000
_LOADERS = {"mat": "scipy.io.loadmat", "npy": "numpy.load", "npz": "numpy.load"}


def _flattened(variables: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the variables, and the fields of those that are structures."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{field}", array) for field, array in _flattened(value))
        elif not name.startswith("__") and not isinstance(value, list):
            yield name, np.asarray(value)


def _load(path: Path, kind: str) -> dict[str, np.ndarray]:
    from scipy.io import matlab

    if kind == "npy":
        return {"signal": np.load(path, mmap_mode="r", allow_pickle=False)}
    if kind == "npz":
        with np.load(path, allow_pickle=False) as archive:
            check_unpacked(path, sum(member.file_size for member in archive.zip.infolist()))
            return dict(archive)
    check_unpacked(
        path, sum(8 * int(np.prod(shape, dtype=float)) for _, shape, _ in matlab.whosmat(path))
    )
    return dict(_flattened(matlab.loadmat(path, simplify_cells=True)))


def _setting(variables: dict[str, np.ndarray], names: re.Pattern[str]) -> Any:
    found = (v for name, v in variables.items() if names.fullmatch(name.rpartition(".")[2]))
    return next((value.item() for value in found if value.size == 1), None)


def _as_rows(array: np.ndarray, loader: str) -> np.ndarray:
    """Return the leads of an array, whose longer axis is time."""
    rows = np.atleast_2d(array.squeeze())
    if rows.ndim > 2 or min(rows.shape) > MAX_LEADS:
        raise already_x(len(rows), rows[0].size, loader)
    return rows if rows.shape[0] < rows.shape[1] else rows.T


def _channels(name: str, rows: np.ndarray, unit: str) -> Iterator[Channel]:
    unit = unit or COUNTS * (rows.dtype.kind in "iu")
    for index, row in enumerate(rows):
        is_clock = len(row) >= _LEAST_SAMPLES and (np.diff(row[:_PROBED].astype(float)) > 0).all()
        yield Channel(f"{name} {index}" if len(rows) > 1 else name, unit, "time" * bool(is_clock))


def open_arrays(path: Path, kind: str, leads: Leads, fs: float | None) -> Source:
    """Open a .npy, .npz or .mat file."""
    from scipy.io.matlab import MatReadError

    try:
        variables = _load(path, kind)
    except (
        OSError,
        EOFError,
        TypeError,
        ValueError,
        MatReadError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        if re.search("pickle|Python objects", str(error)):
            raise ValueError(
                f"{path} holds pickled objects, which could run code. Save plain arrays."
            ) from None
        raise ValueError(f"Cannot read {path}: {str(error)[:200]}") from error
    unit = _setting(variables, _UNIT_NAME)
    unit = unit if isinstance(unit, str) and millivolts_per(unit) else ""
    arrays = {
        name: _as_rows(array, _LOADERS[kind])
        for name, array in variables.items()
        if array.dtype.kind in "iuf" and array.size >= (1 if kind == "npy" else _LEAST_SAMPLES)
    }
    rows = [row for array in arrays.values() for row in array]
    channels = [
        channel for name, array in arrays.items() for channel in _channels(name, array, unit)
    ]
    among = [index for index, channel in enumerate(channels) if not channel.is_time]
    # The rows of one array are the leads of one recording. Several arrays may be anything.
    owners = (
        np.repeat(list(arrays), [len(array) for array in arrays.values()])
        if arrays
        else np.zeros(0)
    )
    if isinstance(leads, str) and leads in arrays:
        leads = [index for index in among if owners[index] == leads]
    chosen = select_leads(channels, leads, among, is_ecg_format=len(set(owners[among])) == 1)
    if len({len(rows[index]) for index in chosen}) > 1:
        raise ValueError(
            f"{listing(channels[index].name for index in chosen)} differ in length. Pass leads=."
        )

    def read(start: int, stop: int) -> np.ndarray:
        return np.vstack(
            [read_span(rows[index][None], start, stop) for index in chosen], dtype=float
        )

    stated = _setting(variables, _RATE_NAME)
    rate = float(stated) if isinstance(stated, int | float) and 0 < stated < np.inf else fs
    return Source(
        [channels[index] for index in chosen], required_rate(rate), len(rows[chosen[0]]), read
    )
