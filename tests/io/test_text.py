"""Tables are written here in many layouts from known samples, which must come back."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ecgmorph import detect_r_peaks
from sklearn_ecgmorph.datasets import make_ecg
from sklearn_ecgmorph.io import read_ecg

X = np.round(make_ecg(duration=4, fs=250, random_state=0).data[0] - 0.1234, 4)
T = np.arange(len(X)) / 250
MICROVOLTS, COUNTS = np.round(1000 * X, 1), np.round(200 * X + 1024).astype(int)


def rows(layout, *columns):
    return "".join(layout.format(*row) + "\n" for row in zip(*columns, strict=True))


PLAIN = "time (s),II (mV)\n" + rows("{:.3f},{}", T, X)
GERMAN = "Zeit [s];II [µV]\n" + rows("{:.3f};{}", T, MICROVOLTS).replace(".", ",")
WATCH = (
    'Name,Erika Muster\nGeburtstag,01.02.1990\nGerät,"W6,2"\nMessrate,250 Hertz\n\nEinheit,µV\n\n'
)
# A spreadsheet has taken the decimal commas for separators.
SPLIT_WATCH = "Ableitung;Ableitung I\nEinheit;µV\n\n" + rows("{:.3f}", MICROVOLTS).replace(".", ";")


@pytest.fixture
def read(tmp_path):
    def written(content, **options):
        file = tmp_path / "ecg.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_ecg(file, **options)

    return written


def stamps(layout, start="2024-03-31 23:59:58"):
    times = pd.Timestamp(start) + pd.to_timedelta(np.round(T * 1000), "ms")
    return "when;II (mV)\n" + rows("{};{}", times.strftime(layout), X)


LAYOUTS = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "blanks": "time (s)  II (mV)\n" + rows("{:8.3f} {:9}", T, X),
    "blanks and commas": "t_s II_mV\n" + rows("{:.3f} {}", T, X).replace(".", ","),
    "decimal commas": GERMAN,
    "quoted decimal commas": "t/s,ECG in mV\n"
    + rows('"{:.3f}";"{}"', T, X).translate({46: 44, 59: 44}),
    "thousands": "t (ms);II (uV)\n" + rows("{:,.1f};{:,.1f}", 1000 * T, MICROVOLTS),
    "trailing separators": PLAIN.replace("\n", ",\n") + ",,\n,,\n",
    "empty rows": PLAIN.replace("\n0.4", "\n\n,\n0.4"),
    "comments": "# a, b\n" + PLAIN.replace("\n0.400", "\n# lead moved, 5 mm\n// x\n0.400"),
    "title": "Resting ECG\nExported,2024-03-01\n\n" + PLAIN,
    "savetxt": "# time (s),II (mV)\n" + rows("{:.18e},{:.18e}", T, X),
    "row of units": "time,II\nms,uV\n" + rows("{:.0f},{}", 1000 * T, MICROVOLTS),
    "volts": "t,ECG [V]\n" + rows("{:.3f},{:.7f}", T, X / 1000),
    "milliseconds unnamed": "timestamp,ecg_mv\n"
    + rows("{},{}", 1709283600000 + 4 * np.arange(1000), X),
    "nanoseconds": "stamp [ns],II (mV)\n"
    + rows("{},{}", 1709283600 * 10**9 + 4_000_000 * np.arange(1000), X),
    "index and other columns": pd.DataFrame(
        {"time": T, "resp": np.sin(T), "II (mV)": X, "label": "N", "hr": 60}
    ).to_csv(),
    "timedelta": pd.DataFrame({"II (mV)": X}, pd.to_timedelta(T + 86398, "s")).to_csv(),
    "minutes into hours": "Elapsed,II (mV)\n"
    + rows("{},{}", [f"59:{58 + t:06.3f}" if t < 2 else f"1:00:{t - 2:06.3f}" for t in T], X),
    "clock over midnight": stamps("%H:%M:%S,%f"),
    "iso": stamps("%Y-%m-%dT%H:%M:%S.%fZ"),
    "iso with offset": stamps("%Y-%m-%d %H:%M:%S.%f+01:00"),
    "day first": stamps("%d.%m.%Y %H:%M:%S,%f", "2024-03-04 23:59:58"),
    "month first": stamps("%m/%d/%Y %I:%M:%S.%f %p", "2024-03-04 23:59:58"),
    "physionet": stamps("'[%H:%M:%S.%f %d/%m/%Y]'"),
    "watch": WATCH + rows("{:.3f}", MICROVOLTS).replace(".", ","),
    "rate in a comment": "# fs = 0.25 kHz\n# Low-pass filter: 40 Hz\n# units: mV\n" + rows("{}", X),
    "titles that all say ECG": "ECG Timestamp,ecg_id,ECG (mV),leads_off\n"
    + rows("{:.3f},7,{},0", T, X),
    "units after commas": GERMAN.replace(" [s]", ", s").replace(" [µV]", ", µV"),
    "a small table first": "ID,Age\n17,54\n\n" + PLAIN,
    "four rows of titles": "dev,dev\ntime,ECG\nCAL,CAL\nms,mV\n" + rows("{:.0f},{}", 1000 * T, X),
    "a row of counts": "4 msec/sample\nI (mV),resp\n1000,1000\n" + rows("{},0", X),
    "a gain": "# Sampling rate in Hz: 2.5e2\n# Gain: 1000 adu/mV\n" + rows("{}", MICROVOLTS),
    "other rates": "Rate: 72 bpm\nMains frequency,50 hertz\n# Accelerometer sample rate: 50\n"
    + PLAIN,
    "a start-up message": "when;II (mV)\n09:00:00.000;Ready\n"
    + rows("09:00:{:06.3f};{}", T + 1, X),
    "cells for beats alone": "time,II (mV),hr,rr\n"
    + rows("{:.3f},{}{}", T, X, np.where(X > 0.8, ",60,1", "")),
    "a constant date": "date,time,II (mV)\n" + rows("20240301,{:.3f},{}", T, X),
    "matlab durations": "Time,ECG_mV\n" + rows("{:g} sec,{}", T, X),
    "matlab dates": stamps("%d-%b-%Y %H:%M:%S.%f"),
    "twelve hours": stamps("%I:%M:%S.%f %p", "2024-03-04 12:59:58"),
    "unicode minus": PLAIN.replace("-", "\u2212"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_recording(read, layout):
    recording = read(LAYOUTS[layout])
    assert (recording.fs, recording.unit, recording.peaks) == (250, "mV", None)
    assert_allclose(recording.data, [X], atol=1e-9)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(read, encoding, line_end):
    assert_allclose(read(GERMAN.replace("\n", line_end).encode(encoding)).data, [X])


def test_a_stray_byte_does_not_spoil_the_unit(read):
    assert read(b"Ger\xe4t\n" + GERMAN.encode()).unit == "mV"


def test_no_header(read):
    assert read(rows("{:.3f},{}", T, X)).unit == "unknown"
    assert_allclose(read(rows("{:.3f},{}", T, MICROVOLTS), unit="µV").data, [X])
    counted = read(rows("{},{}", range(1000), COUNTS), fs=250)
    assert counted.unit == "counts"
    assert_array_equal(counted.data, [COUNTS])
    assert_allclose(read(rows("{}", COUNTS), fs=250, gain=200, zero=1024).data, [X], atol=0.003)
    assert_array_equal(read(pd.DataFrame(X).to_csv(), fs=250).data, [X])


def test_leads_and_ranges(read):
    text = "t,I,resp,V1\n" + rows("{:.3f},{},{},{}", T, X, 0 * X, -X)
    assert read(text).leads == ["I", "V1"]
    part = read(text, leads=["v1", 1], start=1, stop=99)
    assert (part.leads, part.start) == (["V1", "I"], 1)
    assert_array_equal(part.data, [-X[250:], X[250:]])


@pytest.mark.parametrize("fs", [130, 256, 360, 499.7, 512, 1000])
@pytest.mark.parametrize(("decimals", "jitter"), [(6, 0), (3, 0), (2, 0), (6, 0.2), (6, 1.5)])
def test_rounded_and_jittery_times_give_the_rate_and_a_jump_gives_a_gap(read, fs, decimals, jitter):
    rng, kept = np.random.default_rng(0), np.r_[:3000, 3200:8000]
    times = np.round((kept + jitter * rng.uniform(-1, 1, len(kept))) / fs, decimals)
    recording = read("time,ecg\n" + rows("{},{}", times, kept % 7))
    assert recording.fs == pytest.approx(fs, rel=3e-4 if fs % 1 else 0)
    assert_array_equal(np.flatnonzero(~np.isnan(recording.data[0])), kept)


@pytest.mark.parametrize("clock", ["time", "sample", "nSeq"])
def test_single_lost_samples_become_gaps(read, clock):
    kept = np.delete(np.arange(1000), [5, 7, 300, 301, 640, 998])
    times = {"time": np.round(kept / 360, 3), "sample": kept, "nSeq": kept % 16}[clock]
    recording = read(f"{clock},ecg\n" + rows("{},{}", times, X[kept]), fs=360)
    assert_array_equal(recording.data[0], np.where(np.isin(np.arange(1000), kept), X, np.nan))


@pytest.mark.parametrize("mark", ['""', "NaN", "!", "#N/A", "n/a"])
def test_marked_cells_become_gaps(read, mark):
    is_gap = np.isin(np.arange(1000), [0, 400, 401, 999])
    cells, expected = np.where(is_gap, mark, X.astype(str)), [np.where(is_gap, np.nan, X)]
    assert_array_equal(read("t,ecg\n" + rows("{:.3f},{}", T, cells)).data, expected)
    assert_array_equal(read("ecg\n" + rows("{}", cells), fs=250).data, expected)


def test_an_empty_line_in_a_single_column_is_a_gap_and_is_reported(read):
    with pytest.warns(UserWarning, match="from line 4 on"):
        assert_array_equal(read("ecg\n5\n6\n\n8\n9\n\n\n", fs=250).data, [[5, 6, np.nan, 8, 9]])
    assert_array_equal(read("5\n\n6\n\n8\n\n", fs=250).data, [[5, 6, 8]])
    with pytest.warns(UserWarning, match="from line 3 on"):
        assert_array_equal(read("5\n\n\n\n8\n", fs=250).data, [[5, np.nan, 8]])


@pytest.mark.parametrize(
    "text",
    [
        LAYOUTS["watch"],
        "Name,Erika Muster\n" + rows("{:.3f},{}", T, X),
        "Patient: Muster\n" + rows("{}", X),
        "ECG of Erika Muster (1990-02-01)\n" + rows("{}", X),
        "Muster,Erika Muster\n" + rows("{:.3f},{}", T, X),
        "Erika Muster\n" + rows("{}", X),
        "Date of birth;1990\n" + rows("{:.3f};{}", T, X),
    ],
    ids=lambda text: text[:12],
)
def test_nothing_personal_is_kept(read, text):
    recording = read(text, fs=250)
    assert recording.data.shape == (1, 1000)
    assert not any(word in f"{recording.leads}{recording.unit}" for word in ("Muster", "1990"))


def with_line(number, line):
    lines = PLAIN.splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number:]])


@pytest.mark.parametrize(
    ("content", "options", "message", "settled_by"),
    [
        (rows("{}", X), {}, "Pass fs=", {"fs": 250}),
        (PLAIN, {"fs": 360}, "contradicts the times.*250 Hz", {"time_column": False}),
        (LAYOUTS["watch"], {"fs": 360}, "contradicts the 250 Hz", {"fs": None}),
        ("Sample rate: 500\n" + PLAIN, {}, "contradicts", {"fs": 250, "time_column": False}),
        ("a,b\n" + rows("{},{}", X, -X), {"fs": 250}, "unclear.*leads=", {"leads": "b"}),
        ("t,pressure\n" + rows("{},{}", T, X), {}, "unclear", {"leads": 1}),
        (PLAIN, {"unit": "uV"}, "contradicts unit", {"unit": "mV"}),
        (rows("{},{}", COUNTS, COUNTS), {"fs": 250}, "one number or two", {"decimal": ","}),
        (
            "t;II\n" + rows("{};{:,}", 4 * np.arange(1000), COUNTS - 20),
            {},
            "thousands",
            {"decimal": "."},
        ),
        (with_line(500, "1.992,oops"), {}, "Line 500 has 'oops'", None),
        (with_line(500, "1.992,1,2"), {}, "Line 500 has more", None),
        (with_line(500, "1.992,1,2,3,4"), {}, "irregular", None),
        (with_line(500, "1.992,inf"), {}, "Line 500 holds infinity", None),
        (with_line(500, ",0.1"), {}, "Line 500 has no value", {"fs": 250, "time_column": False}),
        ("n,I,II\nx0,1,2\n1,1,2\n2,1,2\n3,1,2", {"fs": 250}, "Line 2 has 'x0'", None),
        (
            PLAIN + rows("{:.3f},{}", T, X),
            {},
            "go back on line 1002",
            {"fs": 250, "time_column": False},
        ),
        (PLAIN + "1e9,0", {}, "line 1002, which is too long a gap", None),
        ("t,II\n" + rows("{},{}", T + T**2 / 9, X), {}, "no single rate", None),
        ("t,lead,mV\n" + rows("{0},I,{1}\n{0},II,{1}", T, X), {}, "column for each lead", None),
        ("t I II\n0 1 2\n0.004   2\n0.008 1 2\n0.012 1 2", {}, "Line 3 lacks a cell", None),
        ("time,II\n" + rows("noon,{}", X), {"fs": 250}, "Cannot read", {"time_column": False}),
        (SPLIT_WATCH, {"fs": 250}, "unclear", None),
        (bytes(range(256)) * 9, {}, "binary file", None),
        (COUNTS.astype("<i2").tobytes(), {}, "binary file", None),
        (b"PK\x03\x04", {}, "Save it as CSV", None),
        ("", {}, "no table", None),
        ("time,II\n", {}, "no table", None),
        (PLAIN, {"start": 5}, "lasts 4 s", None),
        (PLAIN, {"leads": "V1"}, "matches none", None),
        (PLAIN, {"encoding": "klingon"}, "encoding=", None),
        (PLAIN, {"zero": 512}, "needs gain", None),
    ],
    ids=lambda value: str(value)[:25].encode("unicode_escape").decode(),
)
def test_what_is_unclear_is_named_and_an_argument_settles_it(
    read, content, options, message, settled_by
):
    with pytest.raises(ValueError, match=message):
        read(content, **options)
    if settled_by:
        assert read(content, **options | settled_by).data.shape[1] >= 1000


@pytest.mark.parametrize(
    ("name", "given", "fs", "unit"),
    [
        ("physionet_counts.csv", 360, 360, "counts"),
        ("physionet_elapsed.csv", None, 360, "mV"),
        ("watch_en.csv", None, 512, "mV"),
        ("watch_de.csv", None, 512, "mV"),
        ("chest_strap.txt", None, 130, "mV"),
        ("opensignals.txt", None, 1000, "counts"),
        ("spreadsheet.csv", None, 250, "mV"),
        ("serial_log.txt", 200, 200, "counts"),
    ],
)
def test_exports_of_record_100(database, record, name, given, fs, unit):
    if not (file := database("mitdb").parent / "exports" / name).is_file():
        pytest.skip("needs $ECGMORPH_DATA/exports")
    recording, (x, peaks) = read_ecg(file, fs=given), record(100, 10)
    assert (recording.fs, recording.unit, recording.data.shape[1]) == (fs, unit, 10 * fs)
    assert_allclose(detect_r_peaks(recording.data[0], fs) / fs, peaks / 360, atol=0.012)
    if unit == "mV":
        assert recording.data[0].mean() == pytest.approx(x.mean(), abs=0.001)


@pytest.mark.parametrize("fs", [250, 360, 1000])
@pytest.mark.parametrize("share", [0.01, 0.3])
def test_many_lost_rows_leave_the_rate_alone(read, fs, share):
    kept = np.append(0, 1 + np.flatnonzero(np.random.default_rng(0).random(5000) > share))
    recording = read("time,ecg\n" + rows("{:.3f},{}", kept / fs, kept % 7))
    assert recording.fs == fs
    assert_array_equal(np.flatnonzero(~np.isnan(recording.data[0])), kept)


def test_a_stall_that_loses_nothing_is_no_gap(read):
    times = np.arange(2400) / 250
    times = np.where(times % 2 > 1.92, np.ceil(times), times)
    recording = read("time,ecg\n" + rows("{:.4f},{}", times, np.arange(2400) % 7))
    assert (recording.fs, recording.data.shape) == (250, (1, 2400))


def test_a_flat_lead_has_the_unit_of_the_others(read):
    assert read("t,I,II\n" + rows("{:.3f},0,{}", T, X)).unit == "unknown"


def test_an_opensignals_header_names_the_sensor_and_its_counter_shows_losses(read):
    device = {"sensor": ["EDA", "ECG"], "label": ["A1", "A3"], "sampling rate": 100}
    header = json.dumps({"device": device | {"column": ["nSeq", "I1", "A1", "A3"]}})
    kept = np.delete(np.arange(1000), [40, 41])
    recording = read(f"# {header}\n" + rows("{}\t0\t9\t{}\t", kept % 16, COUNTS[kept]))
    assert (recording.leads, recording.fs, recording.unit) == (["A3"], 100, "counts")
    assert_array_equal(recording.data[0, kept], COUNTS[kept])
