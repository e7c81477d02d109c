"""Conditioning the leads of a recording together."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.base import clone

from sklearn_ecgmorph import ECGConditioner, condition
from sklearn_ecgmorph.datasets import make_ecg
from sklearn_ecgmorph.io import read_ecg

# Leads I, II and III, and three of the chest, from five independent ones.
WIRING = np.insert(np.eye(5), 2, [-1, 1, 0, 0, 0], axis=0)


@pytest.fixture(scope="module")
def leads():
    rng, x = np.random.default_rng(0), make_ecg(duration=20, random_state=1).data[0]
    clean = WIRING @ rng.normal(size=(5, 2)) @ [x, 5 * np.gradient(x)]
    return clean, clean + WIRING @ rng.normal(0, 0.08, (5, len(x)))


def mean_snr(clean, result):
    return np.mean(10 * np.log10(clean.var(axis=1) / (result - clean).var(axis=1)))


def test_leads_keep_their_relations_and_help_each_other(leads):
    clean, noisy = leads
    (together,) = ECGConditioner(360).transform(noisy[None])
    assert_allclose(together[2], together[1] - together[0], atol=1e-4)
    assert mean_snr(clean, together) > mean_snr(clean, ECGConditioner(360).transform(noisy)) + 1


def test_leads_can_be_taken_alone(leads):
    (alone,) = ECGConditioner(360, fuse_leads=False).transform(leads[1][None])
    assert_array_equal(alone, [condition(x, 360) for x in leads[1]])


@pytest.mark.parametrize("scale", [0, 50, np.nan])
def test_a_flat_ruined_or_missing_lead_spoils_no_other(leads, scale):
    clean, noisy = leads
    bad = scale * np.random.default_rng(1).normal(size=noisy.shape[1])
    without, result = ECGConditioner(360).transform([noisy, np.vstack([noisy, bad])])
    assert mean_snr(clean, result[:-1]) > mean_snr(clean, without) - 1


def test_a_pickle_from_before_the_parameter_prints_clones_and_fuses(leads):
    old = ECGConditioner(360)
    del old.fuse_leads, old.progress
    loaded = pickle.loads(pickle.dumps(old))
    assert repr(clone(loaded)) == repr(loaded) == "ECGConditioner(fs=360)"
    X = leads[1][None]
    assert_array_equal(loaded.transform(X), ECGConditioner(360).transform(X))


def test_the_progress_bar_reaches_its_end(leads, capsys):
    ECGConditioner(360, progress=True).transform(leads[1])
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("fuse_leads", [True, False])
def test_the_qrs_complexes_of_ludb_keep_their_height_in_all_leads(database, fuse_leads):
    for header in sorted(database("ludb").glob("*.hea")):
        ecg = read_ecg(header, leads=range(12), annotator="ii")
        (result,) = ECGConditioner(500, fuse_leads=fuse_leads).transform(ecg.data[None])
        around = ecg.peaks[:, None] + np.arange(-30, 30)
        low = (signal.filtfilt(*signal.butter(2, 40, fs=500), x) for x in (ecg.data, result))
        before, after = (np.ptp(x[:, around], axis=2) for x in low)
        # A complex that is taller than usual in one lead alone stands on an artefact there.
        usual = np.median(before, axis=1, keepdims=True)
        borne_out = usual * np.sort(before / usual, axis=0)[-2]
        assert (after > 0.7 * np.minimum(before, borne_out)).all(), header.stem
        assert (
            np.ptp(result[1, around], axis=1).min()
            > 0.85 * np.ptp(ecg.data[1, around], axis=1).min()
        )


def test_the_pq_level_of_a_paced_record_is_zero(database):
    ecg = read_ecg(database("ludb") / "104.hea", leads="ii", annotator="ii")
    before_the_spike = ecg.peaks[:, None] + np.arange(-75, -60)
    assert abs(np.median(condition(ecg.data[0], 500)[before_the_spike])) < 0.06
