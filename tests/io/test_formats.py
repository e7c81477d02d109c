"""Arrays, compressed text, MUSE's XML, and the formats that are refused by name."""

import base64
import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from sklearn_ecgmorph.io import read_ecg

LEADS = np.random.default_rng(0).integers(-500, 500, (2, 600))
TEXT = ("t,I,II\n" + "".join(f"{i / 200},{a},{b}\n" for i, (a, b) in enumerate(LEADS.T))).encode()


def save_npz(file, variables):
    with file.open("wb") as out:
        np.savez_compressed(out, **variables)


@pytest.fixture
def file(tmp_path):
    """The content tells the format, not the name."""
    return tmp_path / "ecg.bin"


@pytest.mark.parametrize("save", [savemat, save_npz])
@pytest.mark.parametrize(
    "variables",
    [
        {"val": LEADS},
        {"data": LEADS.T, "name": "Erika"},
        {"x": np.column_stack([np.arange(600), LEADS.T])},
        {"ecg": LEADS, "t": np.arange(600) / 200, "resp": np.sin(np.arange(99))},
        {"I": LEADS[0], "II": LEADS[1]},
    ],
)
def test_variables_with_their_rate(file, save, variables):
    save(file, variables | {"Fs": 200})
    recording = read_ecg(file, start=1)
    assert (recording.fs, recording.unit) == (200, "counts")
    assert_array_equal(recording.data, LEADS[:, 200:])
    with pytest.raises(ValueError, match="contradicts"):
        read_ecg(file, fs=360)


def test_a_structure_and_a_choice_of_variables(file):
    savemat(file, {"rec": {"a": LEADS / 2, "b": LEADS[0], "sampling_rate": 200.0, "units": "uV"}})
    with pytest.raises(ValueError, match="unclear"):
        read_ecg(file)
    assert_allclose(read_ecg(file, leads="rec.a").data, LEADS / 2000)


@pytest.mark.parametrize("array", [LEADS, LEADS.T, LEADS[None].astype(">f4")])
def test_an_array_needs_its_rate(tmp_path, array):
    np.save(tmp_path / "x.npy", array)
    assert_array_equal(read_ecg(tmp_path / "x.npy", fs=200).data, LEADS)
    with pytest.raises(ValueError, match="Pass fs="):
        read_ecg(tmp_path / "x.npy")


@pytest.mark.parametrize("shape", [(40, 187), (3, 12, 500)])
def test_many_signals_are_already_an_x(file, shape):
    save_npz(file, {"X": np.ones(shape)})
    with pytest.raises(ValueError, match=r"already an X.*numpy\.load"):
        read_ecg(file, fs=100)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([{"ecg": LEADS}], object)
    np.save(tmp_path / "x.npy", objects)
    np.savez(tmp_path / "x.npz", ecg=objects)
    for name in ("x.npy", "x.npz"):
        with pytest.raises(ValueError, match="pickled"):
            read_ecg(tmp_path / name, fs=100)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_text(file, module):
    file.write_bytes(module.compress(TEXT))
    assert_array_equal(read_ecg(file).data, LEADS)
    file.write_bytes(module.compress(TEXT)[:-30])
    with pytest.raises(ValueError, match="cannot be unpacked"):
        read_ecg(file)


def test_unpacking_has_a_limit(file):
    file.write_bytes(gzip.compress(b"0\n" * 30_000_000))
    with pytest.raises(ValueError, match="over 50 MB"):
        read_ecg(file, fs=100)
    save_npz(file, {"ecg": np.zeros(7_000_000)})
    with pytest.raises(ValueError, match="over 50 MB"):
        read_ecg(file, fs=100)


@pytest.mark.parametrize(
    ("names", "message"),
    [(["a.csv"], None), (["a.csv", "b.csv"], "2 files"), (["xl/workbook.xml"], "read_excel")],
)
def test_an_archive_must_hold_one_text_file(file, names, message):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, TEXT)
    if message is None:
        assert_array_equal(read_ecg(file).data, LEADS)
    else:
        with pytest.raises(ValueError, match=message):
            read_ecg(file)


def waveform(kind, leads):
    data = "".join(
        "<LeadData><LeadAmplitudeUnitsPerBit>4,88</LeadAmplitudeUnitsPerBit>"
        f"<LeadID>{name}</LeadID>"
        f"<LeadSampleCountTotal>{len(x)}</LeadSampleCountTotal><WaveFormData>\n"
        f"{base64.encodebytes(x.astype('<i2').tobytes()).decode()}</WaveFormData></LeadData>"
        for name, x in leads.items()
    )
    head = f"<WaveformType>{kind}</WaveformType><SampleBase>500</SampleBase>"
    return f"<Waveform>{head}{data}</Waveform>"


def muse(*waveforms, prologue='<!DOCTYPE RestingECG SYSTEM "restecg.dtd">'):
    return (
        f'<?xml version="1.0"?>\n{prologue}<RestingECG>{"".join(waveforms)}</RestingECG>'.encode()
    )


MEDIAN = waveform("Median", {"I": LEADS[0, :100]})
RHYTHM = waveform("Rhythm", {"I": LEADS[0], "II": LEADS[1], "V1": -LEADS[0]})


def test_muse_gives_the_rhythm_strip_with_all_limb_leads(file):
    file.write_bytes(muse(MEDIAN, RHYTHM))
    recording, (one, two) = read_ecg(file), 0.00488 * LEADS
    assert (recording.fs, recording.unit) == (500, "mV")
    assert recording.leads == ["I", "II", "III", "aVR", "aVL", "aVF", "V1"]
    three = two - one
    expected = [one, two, three, -(one + two) / 2, (one - three) / 2, (two + three) / 2, -one]
    assert_allclose(recording.data, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (muse(MEDIAN), "0 rhythm strips"),
        (muse(RHYTHM.replace(">600<", ">700<")), "stated number"),
        (muse(RHYTHM)[:-40], "damaged XML"),
        (muse(RHYTHM, prologue='<!DOCTYPE RestingECG [<!ENTITY a "b">]>'), "entities"),
        (b'<AnnotatedECG xmlns="urn:hl7-org:v3"/>', "not from GE MUSE"),
        (bytes(128) + b"DICM" + bytes(99), "DICOM file.*pydicom"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5 file.*h5py"),
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF", "HDF5 file.*-v7"),
        (b"MATLAB 5.0 MAT-file".ljust(200), "Cannot read"),
        (b"\xffBIOSEMI".ljust(300), "BDF file.*pyedflib"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "workbook.*read_excel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(file, content, message):
    file.write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_ecg(file)
