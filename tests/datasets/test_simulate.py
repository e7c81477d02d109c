import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_ecgmorph.datasets import make_ecg


@pytest.mark.parametrize("fs", [50, 360, 512.5])
def test_peaks_are_the_extremes_of_their_beats(fs):
    ecg = make_ecg(5, duration=30, fs=fs, supraventricular_probability=0, random_state=1)
    assert ecg.data.shape == (5, round(30 * fs))
    reach = round(0.04 * fs)
    for x, peaks, symbols in zip(ecg.data, ecg.peaks, ecg.symbols, strict=True):
        for peak in peaks[symbols == "N"]:
            assert x[peak] == x[peak - reach : peak + reach + 1].max()


@pytest.mark.parametrize("rate", [30, 75, 220])
def test_the_heart_rate_is_met_and_varies(rate):
    ecg = make_ecg(duration=120, heart_rate=rate, random_state=0)
    assert len(ecg.peaks[0]) == pytest.approx(2 * rate, rel=0.04)
    assert np.diff(ecg.peaks[0]).std() > 1


def test_ectopic_beats_are_early_and_ventricular_ones_wide():
    ecg = make_ecg(duration=900, heart_rate=60, random_state=0)
    x, peaks, symbols = ecg.data[0], ecg.peaks[0][1:-1], ecg.symbols[0][1:-1]
    intervals = np.diff(ecg.peaks[0]) / 360
    width = np.array([np.sum(x[p - 20 : p + 20] / x[p] > 0.5) for p in peaks])
    for symbol in "VA":
        assert np.mean(symbols == symbol) == pytest.approx(0.04, abs=0.02)
        assert np.median(intervals[:-1][symbols == symbol]) < 0.8
    assert np.median((intervals[:-1] + intervals[1:])[symbols == "V"]) == pytest.approx(2, abs=0.06)
    assert width[symbols == "V"].min() > 1.5 * np.median(width[symbols != "V"])


def test_a_seed_fixes_each_signal_whatever_follows_it():
    assert_array_equal(make_ecg(3, random_state=4).data[:2], make_ecg(2, random_state=4).data)
    assert not np.allclose(make_ecg(random_state=4).data, make_ecg(random_state=5).data)


@pytest.mark.parametrize(
    "bad",
    [
        {"n_signals": 0},
        {"fs": 1},
        {"duration": 1e-9},
        {"heart_rate": 1.2},
        {"ventricular_probability": 2},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_ecg(**bad)
