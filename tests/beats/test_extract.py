import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ecgmorph.beats import AAMI_CLASSES, DS1, DS2, extract_beats
from sklearn_ecgmorph.datasets import fetch_mitdb

TINY = {"fs": 100, "before_duration": 0.02, "after_duration": 0.01, "margin_duration": 0.01}


def test_windows_worked_out_by_hand_at_the_ends_and_in_a_gap():
    x = np.arange(300.0)
    x[99:160] = np.nan
    beats = extract_beats([x], [[299, 0, 50, 98, 120]], symbols=["NVA/F"], **TINY)
    nan = np.nan
    expected = [
        [296, 297, 298, 299, nan, nan],
        [nan, nan, nan, 0, 1, 2],
        [47, 48, 49, 50, 51, 52],
        [95, 96, 97, 98, nan, nan],
        [nan] * 6,
    ]
    assert_array_equal(beats.data.filter(like="beat0"), expected)
    assert list(beats.data.columns[:2]) == ["beat0_-3/100s_margin", "beat0_-2/100s"]
    assert list(beats.target) == list("NVSQF")
    assert list(beats.peaks) == [299, 0, 50, 98, 120]


@pytest.mark.parametrize("hidden", [np.nan, 0.0])
def test_rr_context_fills_in_what_the_ends_and_gaps_hide(hidden):
    x = np.sin(np.arange(1200))
    x[550:850] = hidden
    x[150] = np.nan
    table = extract_beats([x], [[100, 200, 260, 400, 500, 900, 1000]], **TINY).data
    assert_allclose(table["rr_before"], [1, 1, 0.6, 1.4, 1, 1, 1])
    assert_allclose(table["rr_after"], [1, 0.6, 1.4, 1, 1, 1, 1])
    assert_allclose(table["rr_earlier"], [1, 1, 1, 0.6, 1.4, 1, 1])


def test_detected_peaks_get_labels_by_matching_and_none_go_missing():
    beats = extract_beats(
        [np.zeros(600), np.zeros(50), np.zeros(400)],
        [[90, 102, 300], [], [200]],
        annotated_peaks=[[100, 295, 500], [20], [205]],
        symbols=["VLA", "N", "a"],
        groups=["a", "b", "c"],
        **TINY,
    )
    assert (list(beats.target), list(beats.symbols)) == (list("XVNS"), list("XVLa"))
    assert (list(beats.groups), list(beats.signals)) == (list("aaac"), [0, 0, 0, 2])
    missed = beats.missed
    assert [list(missed[key]) for key in ("groups", "peaks", "target")] == [
        ["a", "b"],
        [500, 20],
        ["S", "N"],
    ]


def test_the_typical_beat_is_the_patients_own_and_ignores_ectopic_ones(ecg):
    beats = extract_beats(
        np.stack([ecg.data, -2 * ecg.data], axis=1), ecg.peaks, fs=360, symbols=ecg.symbols
    )
    assert_allclose(
        beats.data.filter(like="beat1"), -2 * beats.data.filter(like="beat0"), atol=1e-9
    )
    assert "V" in beats.target
    for signal in range(6):
        rows = beats.data[beats.signals == signal]
        normal = rows["beat0_+0/360s"][beats.target[beats.signals == signal] == "N"]
        assert_allclose(rows["typical0_+0/360s"], normal.median(), rtol=0.1)


def test_labels_do_not_reach_the_table(ecg):
    labelled = extract_beats(ecg.data, ecg.peaks, fs=360, symbols=ecg.symbols)
    unlabelled = extract_beats(ecg.data, ecg.peaks, fs=360)
    assert labelled.data.equals(unlabelled.data)
    assert unlabelled.target is None


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"peaks": [10, 20]}, r"pass \[peaks\]"),
        ({"peaks": [[10, 100]]}, "outside the signal"),
        ({"peaks": [[10, 10]]}, "twice"),
        ({"symbols": ["N"]}, "annotated_peaks"),
        ({"symbols": ["N+"]}, "no beat labels"),
        ({"annotated_peaks": [[10]]}, "pass symbols"),
        ({"groups": [1, 2]}, "one entry per signal"),
        ({"dtype": int}, "dtype"),
        ({"X": [np.zeros(99), np.zeros((2, 99))], "peaks": [[], []]}, "same number of leads"),
    ],
)
def test_bad_input_is_refused(bad, message):
    with pytest.raises(ValueError, match=message):
        extract_beats(**{"X": np.zeros((1, 100)), "peaks": [[10, 20]], "fs": 100} | bad)


def test_the_split_covers_all_records_but_the_paced_ones(database):
    database("mitdb")
    ecg = fetch_mitdb()
    assert sorted([*DS1, *DS2, "102", "104", "107", "217"]) == list(ecg.groups)
    symbols = np.concatenate([ecg.symbols[i] for i in np.flatnonzero(np.isin(ecg.groups, DS2))])
    counts = {name: np.isin(symbols, group).sum() for name, group in AAMI_CLASSES.items()}
    assert counts == {"N": 44259, "S": 1837, "V": 3221, "F": 388, "Q": 7}
