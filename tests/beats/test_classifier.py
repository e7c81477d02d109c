import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import f1_score
from sklearn.pipeline import make_pipeline

from sklearn_ecgmorph import BaselineCorrector, MMFDenoiser
from sklearn_ecgmorph.beats import DS1, BeatContext, extract_beats, make_beat_classifier
from sklearn_ecgmorph.beats._classifier import _open_runs
from sklearn_ecgmorph.beats._context import _quantile_among
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb, fetch_svdb, make_ecg


def table(ecg):
    return extract_beats(ecg.data, ecg.peaks, fs=ecg.fs, symbols=ecg.symbols, groups=ecg.groups)


def simulated(seed, fs=360):
    ecg = make_ecg(6, duration=120, fs=fs, random_state=seed)
    ecg.data, _ = corrupt(ecg.data, fs=fs, impulse_std=0.02, random_state=seed)
    return table(ecg)


@pytest.mark.parametrize("filters", [None, make_pipeline(BaselineCorrector(360), MMFDenoiser())])
def test_new_patients_are_classified_at_any_rate(filters):
    train = simulated(0)
    model = make_beat_classifier(filters).fit(train.data, train.target)
    for test in (simulated(1), simulated(2, 128)):
        assert f1_score(test.target, model.predict(test.data), average="macro") > 0.9
    assert_allclose(model.predict_proba(test.data[:1]).sum(), 1)


def test_one_class_is_refused():
    train = simulated(0)
    with pytest.raises(ValueError, match="All beats are of class N"):
        make_beat_classifier().fit(train.data, np.full(len(train.data), "N"))


def test_context_depends_neither_on_the_order_nor_on_other_recordings():
    beats = simulated(0)
    features = BeatContext().fit_transform(beats.data)
    shuffled = beats.data[beats.groups == 2].sample(frac=1, random_state=0)
    assert_allclose(BeatContext().fit_transform(shuffled), features.loc[shuffled.index], atol=2e-3)


def test_a_quantile_among_members():
    members = np.array([[1, 1, 1, 0], [0, 1, 0, 1]], bool)
    assert_array_equal(_quantile_among(np.array([5, 1, 3, 9]), members, 0.5), [3, 9])


def test_long_runs_are_thinned_unless_the_table_is_sorted():
    assert _open_runs(np.repeat([0, 1, 0], [2, 25, 1])).nonzero()[0].tolist() == [*range(8), 22, 27]
    assert _open_runs(np.repeat([0, 1], 25)).all()


def test_the_typical_beat_is_on_time_even_if_most_are_not():
    peaks = np.cumsum([100, *[60, 60, 60, 150] * 10])
    x = np.sin(np.arange(peaks[-1] + 100)) / 100
    x[peaks], x[peaks[::4]] = -1, 1
    assert_allclose(extract_beats([x], [peaks], fs=100).data["typical0_+0/100s"], 1, atol=0.02)


def test_recordings_of_different_rates_share_a_table():
    slow, fast = (make_ecg(duration=20, fs=fs, random_state=0) for fs in (250, 360))
    slow.data[0, 1000:1100] = fast.data[0, 1440:1584] = np.nan
    peaks, symbols = slow.peaks + fast.peaks, slow.symbols + fast.symbols
    beats = extract_beats([slow.data[0], fast.data[0]], peaks, fs=[250, 360], symbols=symbols)
    assert beats.fs == 360
    assert_array_equal(beats.peaks, np.concatenate(peaks))
    first, second = (beats.data[beats.signals == index].to_numpy() for index in (0, 1))
    assert np.nanstd(first - second) < 0.02
    assert np.mean(np.isnan(first) != np.isnan(second)) < 0.002
    with pytest.raises(ValueError, match="one entry per signal"):
        extract_beats(slow.data, slow.peaks, fs=[250, 360])


def test_a_model_of_one_database_serves_another(database):
    database("mitdb")
    names = sorted(header.stem for header in database("svdb").glob("*.hea"))[:12]
    train, test = table(fetch_mitdb(DS1)), table(fetch_svdb(names, download_if_missing=False))
    predicted = make_beat_classifier().fit(train.data, train.target).predict(test.data)
    assert (f1_score(test.target, predicted, labels=["S", "V"], average=None) > [0.6, 0.8]).all()
