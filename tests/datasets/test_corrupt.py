import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_ecgmorph.datasets import corrupt

SILENT = dict.fromkeys(
    ["noise_std", "impulse_std", "drift_offset", "drift_slope", "drift_amplitude"], 0
)


def test_parts_sum_to_the_signal_in_every_form(ecg):
    gappy = ecg.data[0].astype("f4")
    gappy[5:9] = np.nan
    for clean in (ecg.data, ecg.data.reshape(2, 3, -1), [gappy, ecg.data[1:3, :99]]):
        X, y = corrupt(clean, fs=360, mains_amplitude=0.1, random_state=0)
        assert type(X) is type(clean)
        for x, original, truth in zip(X, clean, y, strict=True):
            assert x.dtype == original.dtype
            assert_array_equal(truth.clean, original)
            assert_array_equal(x, truth.clean + truth.baseline + truth.noise)
            assert_array_equal(np.isnan(truth.noise), np.isnan(original))


def test_the_truth_is_frozen_and_the_input_is_not(ecg):
    _, y = corrupt(ecg.data, fs=360, peaks=ecg.peaks)
    with pytest.raises(dataclasses.FrozenInstanceError):
        y[0].peaks = None
    assert not y[0].clean.flags.writeable
    assert ecg.data.flags.writeable
    assert ecg.peaks[0].flags.writeable


def test_each_sample_comes_from_one_of_two_gaussians():
    _, (truth,) = corrupt(
        np.zeros((1, 50_000)), fs=360, noise_std=0.1, impulse_std=1, random_state=0
    )
    result = stats.kstest(
        truth.noise, lambda v: 0.8 * stats.norm.cdf(v / 0.1) + 0.2 * stats.norm.cdf(v)
    )
    assert result.pvalue > 0.01


def test_drift_and_hum_have_the_stated_sizes():
    options = {"drift_offset": -1, "drift_slope": 0.05, "drift_amplitude": 0.3, "drift_period": 5}
    options |= {"mains_amplitude": 0.2, "mains_frequency": 50}
    _, (truth,) = corrupt(np.zeros((1, 2500)), fs=250, **SILENT | options, random_state=0)
    roll = truth.baseline + 1 - 0.05 * np.arange(2500) / 250
    for wave, hertz, amplitude in [(roll, 0.2, 0.3), (truth.noise, 50, 0.2)]:
        expected = amplitude * (np.arange(1251) == round(hertz * 10))
        assert_allclose(np.abs(np.fft.rfft(wave)) / 1250, expected, atol=1e-9)


def test_levelling_removes_a_records_own_drift(ecg):
    drift = 2 + 0.5 * np.cos(2 * np.pi * 0.1 * np.arange(3600) / 360)
    X, y = corrupt(ecg.data + drift, fs=360, level=True, **SILENT)
    assert_array_equal(X[0], y[0].clean)
    assert np.abs(X - ecg.data).mean() < 0.03


@pytest.mark.parametrize(("fs", "n_times"), [(360, 3600), (512.5, 3600), (50, 100_000)])
def test_recorded_noise_has_the_chosen_snr(database, ecg, fs, n_times):
    database("nstdb")
    clean = np.resize(ecg.data, (2, n_times))
    _, y = corrupt(clean, fs=fs, **SILENT, recorded_noise={"em": 6, "bw": -3}, random_state=0)
    for truth in y:
        assert 10 * np.log10(truth.clean.var() / truth.noise.var()) == pytest.approx(6)
        assert 10 * np.log10(truth.clean.var() / truth.baseline.var()) == pytest.approx(-3)
    assert abs(np.corrcoef(y[0].noise, y[1].noise)[0, 1]) < 0.9


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"peaks": [[1]]}, "one entry per signal"),
        ({"peaks": [[1], [100]]}, r"peaks\[1\] holds the index 100"),
        ({"recorded_noise": "em"}, "SNR in dB"),
        ({"recorded_noise": {"muscle": 6}}, "SNR in dB"),
        ({"impulse_probability": 20}, "between 0 and 1"),
        ({"level": "no"}, "True or False"),
        ({"mains_amplitude": 1, "mains_frequency": 180}, "alias"),
        ({"drift_slope": np.nan}, "drift_slope"),
    ],
)
def test_bad_arguments_are_refused(bad, message):
    with pytest.raises(ValueError, match=message):
        corrupt(np.zeros((2, 100)), fs=360, **bad)
