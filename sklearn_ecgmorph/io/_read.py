"""One reader for all formats."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .._input.checks import SAME_RATE, check_number
from ._arrays import LOADERS, described_by_info, load_arrays
from ._channels import COUNTS, UNKNOWN, Channel, Leads, is_counts, listing, millivolts_per
from ._dicom import open_dicom
from ._ecgdatakit import PARSERS, open_with_ecgdatakit
from ._edf import open_edf
from ._formats import find_format, read_content
from ._json import load_json
from ._muse import open_muse
from ._source import Source
from ._text import TextOptions, decode, open_text
from ._variables import open_variables
from ._wfdb import open_wfdb
from ._workbook import workbook_text


@dataclass(frozen=True, eq=False)
class Recording:
    """The leads of one recording, as :func:`read_ecg` returns them.

    Attributes
    ----------
    data : ndarray of shape (n_leads, n_times)
        NaN in gaps. Estimators take each lead as a signal; ``data[None]`` is one signal of several
        leads, which a detector fuses.
    fs : float
        Sampling rate in Hz.
    leads : list of str
        The name of each row.
    unit : str
        "mV" if the file or the caller gives a unit or a gain. Otherwise "counts" for whole numbers
        and "unknown" for others. A channel that is no voltage keeps its own unit.
    peaks : ndarray of shape (n_beats,) or None
        Annotated beats as indices into ``data``. None if the file has no annotations.
    symbols : ndarray of shape (n_beats,) or None
        Their MIT-BIH labels.
    start : float
        Time of the first sample, in seconds from the start of the file.
    """

    data: np.ndarray = field(repr=False)
    fs: float
    leads: list[str]
    unit: str
    peaks: np.ndarray | None = field(default=None, repr=False)
    symbols: np.ndarray | None = field(default=None, repr=False)
    start: float = 0.0


def _wfdb_record(path: Path) -> Path | None:
    if Path(f"{path}.hea").is_file() and not path.is_file():
        return path
    is_part = (
        path.suffix in (".hea", ".dat", ".atr", ".qrs", ".mat")
        and path.with_suffix(".hea").is_file()
    )
    return path.with_suffix("") if is_part else None


def _scale(channel: Channel, unit: str | None, gain: float | None) -> tuple[float, str]:
    """Return the factor for a channel's values, and their unit after it."""
    stated = millivolts_per(channel.unit)
    if unit is None and gain is None:
        if stated:
            return stated, "mV"
        return 1.0, COUNTS if is_counts(channel.unit) else channel.unit or UNKNOWN
    given = 1 / gain if gain else millivolts_per(str(unit))
    if stated and (given is None or not np.isclose(given, stated)):
        raise ValueError(
            f"The file gives {channel.name} in {channel.unit}, which contradicts "
            f"{f'gain={gain:g}' if gain else f'unit={unit!r}'}. Leave that argument out."
        )
    return (given, "mV") if given else (1.0, COUNTS)


def calibrated(
    source: Source, unit: str | None = None, gain: float | None = None, zero: float = 0.0
) -> Source:
    """Return the source in mV where possible, with one unit for all channels."""
    factors, units = zip(*(_scale(channel, unit, gain) for channel in source.channels), strict=True)
    if len(set(units)) > 1:
        listed = listing(f"{u}: {c.name}" for c, u in zip(source.channels, units, strict=True))
        raise ValueError(f"The leads differ in unit: {listed}. Pass leads=, or unit=.")

    def read(start: int, stop: int) -> np.ndarray:
        data = np.ascontiguousarray(source.read(start, stop))
        if zero or any(factor != 1 for factor in factors):
            return (data - zero) * np.array(factors)[:, None]
        return data

    channels = [replace(channel, unit=units[0]) for channel in source.channels]
    return replace(source, channels=channels, read=read)


def _check_options(file: Path, source: Source, options: TextOptions, *usable: str) -> Source:
    """Return the source of a file that is no table, unless the options contradict it."""
    for name, value in vars(options).items():
        if value is not None and name not in ("fs", *usable):
            raise ValueError(f"{name} is for text files, which {file} is not. Leave it out.")
    if options.fs is not None and abs(options.fs / source.fs - 1) > SAME_RATE:
        raise ValueError(
            f"fs={options.fs:g} contradicts the {source.fs:g} Hz in the header. Leave fs out."
        )
    return source


def _open_file(
    file: Path, leads: Leads, annotator: str | None, options: TextOptions, keep_counts: bool
) -> Source:
    kind = find_format(file)
    if kind == "edf":
        return _check_options(file, open_edf(file, leads, annotator), options)
    if kind == "muse":
        return _check_options(file, open_muse(file, leads), options)
    if kind == "dicom":
        return _check_options(file, open_dicom(file, leads), options)
    if kind in PARSERS:
        return _check_options(file, open_with_ecgdatakit(file, kind, leads), options)
    if kind in LOADERS:
        arrays, info = load_arrays(file, kind), file.with_suffix(".info")
        if list(arrays) == ["val"] and info.is_file():
            arrays = described_by_info(arrays, info, keep_counts)
        source = open_variables(arrays, leads, options, LOADERS[kind])
        return _check_options(file, source, options, "time_column")
    if kind in ("xls", "xlsx"):
        return open_text(decode(file, workbook_text(file, kind), "utf-8"), leads, options)
    text = decode(file, read_content(file, kind), options.encoding)
    if (variables := load_json(file, text)) is None:
        return open_text(text, leads, options)
    source = open_variables(variables, leads, options, "json.load")
    return _check_options(file, source, options, "time_column", "encoding")


def open_source(
    path: str | os.PathLike[str],
    leads: Leads,
    annotator: str | None,
    options: TextOptions,
    keep_counts: bool = False,
) -> Source:
    """Open a file of any format. ``keep_counts`` leaves the gains of a .info file unused."""
    file = Path(path).expanduser()
    if record := _wfdb_record(file):
        return _check_options(file, open_wfdb(record, leads, annotator, options.fs), options)
    if not file.is_file():
        raise FileNotFoundError(
            f"{file} is {'a folder' if file.is_dir() else 'not there'}, and there is no "
            f"{file.name}.hea. Pass the path of a file or of a WFDB record."
        )
    if annotator not in ("auto", None):
        raise ValueError(f"annotator is for WFDB records, which {file} is not. Leave it out.")
    if file.suffix == ".info" and file.with_suffix(".mat").is_file():
        file = file.with_suffix(".mat")
    return _open_file(file, leads, annotator, options, keep_counts)


def _check_calibration(unit: str | None, gain: float | None, zero: float) -> None:
    if unit is not None and not (millivolts_per(str(unit)) or is_counts(str(unit))):
        raise ValueError(f"unit must be 'V', 'mV', 'uV', 'nV' or 'counts', got {unit!r}.")
    if gain is not None:
        check_number(gain, "gain")
        if unit is not None and not is_counts(unit):
            raise ValueError("gain is in counts per mV, and so implies the unit. Leave unit out.")
    if not np.isfinite(zero) or (zero and gain is None):
        raise ValueError(f"zero is the finite count that means 0 mV, and needs gain; got {zero!r}.")


def _span(source: Source, start: float, stop: float | None) -> tuple[int, int]:
    first = round(check_number(start, "start", allow_zero=True) * source.fs)
    last = source.n_times if stop is None else round(check_number(stop, "stop") * source.fs)
    if first >= min(last, source.n_times):
        raise ValueError(
            f"No sample lies between start={start} and stop={stop}. Both are in seconds, and the "
            f"recording lasts {source.n_times / source.fs:g} s."
        )
    return first, min(last, source.n_times)


def read_ecg(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    leads: str | int | Sequence[str | int] | None = None,
    start: float = 0.0,
    stop: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
    zero: float = 0.0,
    annotator: str | None = "auto",
    time_column: str | int | bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Recording:
    r"""Read a recording from a file, whose content tells its format.

    The formats are WFDB, EDF, delimited text, JSON, GE MUSE XML, .mat, .npy and .npz; and with the
    extra ``formats``, DICOM, HL7 aECG, Philips XML, SCP-ECG, ISHNE and Excel workbooks.
    Whatever the file leaves open or contradicts raises an error that names the argument to pass.
    Nothing about the patient is kept.

    Parameters
    ----------
    path : path
        A local file. A WFDB record may be named with or without an extension.
    fs : float, default=None
        Sampling rate in Hz. Needed if the file has neither a rate nor times; else it must agree.
    leads : str or int or sequence of them, default=None
        Names, or positions from 0 among all channels or columns. None takes those that are ECG.
        In a .mat, .npz or JSON file, a variable's name takes all its rows.
    start, stop : float, default=0.0 and None
        The part to read, in seconds from the first sample. A stop past the end means the end.
    unit : {"V", "mV", "uV", "nV", "counts"}, default=None
        Of the values, if the file does not say.
    gain, zero : float, default=None and 0.0
        Counts per mV, and the count that means 0 mV, for a file of raw counts.
    annotator : str or None, default="auto"
        Extension of a WFDB annotation file. "auto" takes "atr", or the beats of an EDF+ file, if
        there are any. None reads no annotations.
    time_column : str or int or False, default=None
        For text: the column with times or sample numbers. None finds it; False ignores all such
        columns, or variables, and takes each row as the next sample.
    separator : str, default=None
        For text: the character between cells, with " " for any run of blanks. None finds it.
    decimal : {".", ","}, default=None
        For text: the decimal mark. The other mark may then group thousands. None finds it.
    encoding : str, default=None
        For text. None takes a byte-order mark, else UTF-16 or UTF-8 if valid, else Windows-1252.

    Returns
    -------
    Recording

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "ecg.csv")
    ...     _ = file.write_text("t (ms);II (uV)\n0;50,0\n4;62,5\n8;75,0\n")
    ...     recording = read_ecg(file)
    >>> recording.data, recording.fs, recording.unit
    (array([[0.05  , 0.0625, 0.075 ]]), 250.0, 'mV')
    """
    _check_calibration(unit, gain, zero)
    rate = None if fs is None else check_number(fs, "fs")
    options = TextOptions(rate, time_column, separator, decimal, encoding)
    source = open_source(path, leads, annotator, options, keep_counts=gain is not None)
    source = calibrated(source, unit, gain, zero)
    first, last = _span(source, start, stop)
    peaks = symbols = None
    if source.beats is not None:
        at = np.round(source.beats.times * source.fs).astype(np.int64)
        inside = (at >= first) & (at < last)
        peaks, symbols = at[inside] - first, source.beats.symbols[inside]
    names, data = [channel.name for channel in source.channels], source.read(first, last)
    return Recording(
        data, source.fs, names, source.channels[0].unit, peaks, symbols, first / source.fs
    )
