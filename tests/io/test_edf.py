import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_ecgmorph.io import read_ecg

X = np.sin(np.arange(1000) / 20)


def content(annotations=None):
    signals = [
        edfio.EdfSignal(X[:400], 100, label="Fp1-A2", physical_dimension="%"),
        edfio.EdfSignal(1000 * X, 250, label="ECG II", physical_dimension="uV"),
        edfio.EdfSignal(X[:500], 125, label="EMG chin", physical_dimension="uV"),
    ]
    notes = annotations and [edfio.EdfAnnotation(t, None, text) for t, text in annotations]
    return edfio.Edf(signals, annotations=notes).to_bytes()


@pytest.fixture
def read(tmp_path):
    def written(data, name="night.edf", **options):
        (tmp_path / name).write_bytes(data)
        return read_ecg(tmp_path / name, **options)

    return written


@pytest.mark.parametrize("name", ["night.EDF", "night.rec"])
@pytest.mark.parametrize("micro", [b"uV ", b"\xb5V ", "µV".encode()])
def test_the_ecg_is_found_and_converted(read, name, micro):
    recording = read(content().replace(b"uV ", micro, 1), name)
    assert (recording.leads, recording.fs, recording.unit) == (["ECG II"], 250, "mV")
    assert_allclose(recording.data, [X], atol=1e-4)
    assert recording.peaks is None


def test_a_range_with_its_beats(read):
    notes = [(0.2, "N"), (1.0, "V"), (1.5, "Lights off"), (2.0, "QRS"), (3.9, "N")]
    part = read(content(notes), start=0.5, stop=2.3)
    assert_allclose(part.data, [X[125:575]], atol=1e-4)
    assert (part.peaks.tolist(), part.symbols.tolist()) == ([125, 375], ["V", "Q"])


def test_an_interruption_becomes_a_gap(read):
    data = content([(0.2, "N")]).replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+5\x14\x14")
    expected = np.insert(X, 750, np.full(500, np.nan))
    assert_allclose(read(data).data, [expected], atol=1e-4)
    assert_allclose(read(data, start=2.5, stop=5.5).data, [expected[625:1375]], atol=1e-4)


def test_an_unknown_count_of_records_is_taken_from_the_size(read):
    assert read(content()[:236] + b"-1      " + content()[244:]).data.shape == (1, 1000)


def test_faults_are_named(read):
    for data, options, message in [
        (content()[:-10], {}, "truncated"),
        (content()[:236] + b"99999999" + content()[244:], {}, "claims 99999999"),
        (content()[:300], {}, "no valid EDF header"),
        (b"time,ecg\n", {}, "no valid EDF header"),
        (content(), {"leads": [1, 2]}, "differ in rate"),
        (content().replace(b"ECG II", b"C3-A2 "), {}, "unclear"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(data, **options)


def test_a_sleep_stage_is_no_beat(read):
    edf = edfio.read_edf(content([(0.2, "N")]))
    edf.add_annotations([edfio.EdfAnnotation(1, 2, "R")])
    assert read(edf.to_bytes()).peaks.tolist() == [50]


@pytest.mark.parametrize("late", [0.002, 0.006, 0.0101])
def test_a_run_may_resume_between_two_samples(read, late):
    data = content([(0.2, "an annotation that makes room")]).replace(b"EDF+C", b"EDF+D")
    for second in (3, 2, 1):
        old, new = (f"+{time}\x14\x14".encode() for time in (second, second + 4 + late))
        data = data.replace(old.ljust(len(new), b"\0"), new)
    (x,) = read(data).data
    assert_allclose(x[~np.isnan(x)], X, atol=1e-4)
    assert np.isnan(x[250:-750]).all()
    assert len(x) == pytest.approx(2000 + 250 * late, abs=0.5)


def test_annotations_alone_are_no_recording(read):
    with pytest.raises(ValueError, match="no signal"):
        read(edfio.Edf([], annotations=[edfio.EdfAnnotation(1, None, "N")]).to_bytes())
