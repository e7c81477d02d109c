"""What is written must be read back by wfdb itself."""

import os

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ecgmorph.io import _write, read_ecg, write_peaks, write_record


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(("scale", "unit"), [(1, "mV"), (1e-4, "mV"), (300, "mV"), (1e6, "counts")])
@pytest.mark.parametrize("fs", [360, 511.562])
def test_signals_with_gaps(tmp_path, ecg, monkeypatch, scale, unit, fs):
    monkeypatch.setattr(_write, "_BLOCK", 1000)
    data, names = scale * ecg.data[:4], ["II", "Lead V1", "off", "flat"]
    data[0, :50] = data[1, 700:900] = data[2] = np.nan
    data[3] = 0
    path = write_record(tmp_path / "clean.hea", data, fs=fs, leads=names, unit=unit)
    record, raw = wfdb.rdrecord(path), wfdb.rdrecord(path, physical=False)
    assert (record.fs, record.sig_name, record.units) == (fs, names, [unit] * 4)
    assert_allclose(
        record.p_signal.T, data, atol=min(5e-4, scale * 1e-4) * (1 if unit == "mV" else 2)
    )
    assert not np.mod(np.subtract(raw.checksum, raw.calc_checksum()), 2**16).any()
    assert raw.init_value == raw.d_signal[0].tolist()
    recording = read_ecg(path, leads=names)
    assert recording.unit == unit
    assert_array_equal(recording.data, record.p_signal.T)


@pytest.mark.parametrize("peaks", [[], [0], [900, 3, 70_000, 3 * 10**8]])
def test_peaks(tmp_path, peaks):
    file = write_peaks(tmp_path / "clean", peaks, fs=250)
    assert file == tmp_path / "clean.qrs"
    assert wfdb.rdann(str(tmp_path / "clean"), "qrs").sample.tolist() == sorted(peaks)


@pytest.mark.parametrize("count", [0, 2])
def test_a_round_trip(tmp_path, ecg, count):
    path = write_record(tmp_path / "clean", ecg.data[0], fs=360)
    write_peaks(path, [700, 90][:count], fs=360, symbols=["V", "N"][:count], annotator="atr")
    recording = read_ecg(path)
    assert_allclose(recording.data, ecg.data[:1], atol=1e-4)
    assert_array_equal(recording.peaks, [90, 700][:count])
    assert_array_equal(recording.symbols, ["N", "V"][:count])


@pytest.mark.parametrize("write", [write_record, write_peaks])
def test_nothing_is_overwritten_unless_asked(tmp_path, write):
    write(tmp_path / "clean", [1, 2], fs=250)
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write(tmp_path / "clean", [3, 4], fs=250)
    assert contents(tmp_path) == before
    write(tmp_path / "clean", [3, 4], fs=250, overwrite=True)
    assert contents(tmp_path) != before
    assert contents(tmp_path).keys() == before.keys()


@pytest.mark.parametrize(
    ("exists", "failing"), [(False, 1), (False, 2), *((True, n) for n in (1, 2, 3, 4))]
)
def test_a_failed_write_leaves_things_as_they_were(tmp_path, monkeypatch, exists, failing):
    if exists:
        write_record(tmp_path / "clean", [1, 2], fs=250)
    before, replace, calls = contents(tmp_path), os.replace, []

    def unreliable(source, target):
        calls.append(target)
        if len(calls) == failing:
            raise OSError("No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", unreliable)
    with pytest.raises(OSError, match="No space"):
        write_record(tmp_path / "clean", [3, 4, 5], fs=250, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("write", "name", "values", "options", "message"),
    [
        (write_record, "my record", [1], {}, "cannot be named"),
        (write_record, "no/clean", [1], {}, "does not exist"),
        (write_record, "clean", [1, np.inf], {}, "sample 1"),
        (write_record, "clean", np.zeros((2000, 2)), {}, "transpose"),
        (write_record, "clean", [], {}, "with samples"),
        (write_record, "clean", [[1], [2]], {"leads": ["I", "I"]}, "different names"),
        (write_record, "clean", [1], {"unit": "µV"}, "ASCII"),
        (write_peaks, "clean", [0.5], {}, "whole sample"),
        (write_peaks, "clean", [-1], {}, "outside"),
        (write_peaks, "clean", [1], {"symbols": ["X"]}, "symbols"),
        (write_peaks, "clean", [1], {"annotator": "hea"}, "annotator"),
    ],
)
def test_mistakes_are_named_and_write_nothing(tmp_path, write, name, values, options, message):
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        write(tmp_path / name, values, fs=250, **options)
    assert not contents(tmp_path)
