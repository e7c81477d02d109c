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
@pytest.mark.filterwarnings("ignore:X has drift")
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


def test_footsteps_lie_at_their_pace_with_a_stride_and_a_harmonic():
    quiet = {"noise_std": 0, "impulse_std": 0, "random_state": 0}
    _, (truth,) = corrupt(
        np.zeros((1, 60_000)), fs=100, footstep_amplitude=0.4, footstep_frequency=2.4, **quiet
    )
    power, hertz = np.abs(np.fft.rfft(truth.noise)) ** 2, np.fft.rfftfreq(60_000, 1 / 100)
    shares = [power[np.abs(hertz - at) < 0.5].sum() / power.sum() for at in (1.2, 2.4, 4.8)]
    assert shares == pytest.approx(np.array([0.35, 1, 0.5]) ** 2 / 1.3725, abs=0.02)
    assert truth.noise.std() == pytest.approx(0.4 * np.sqrt(1.3725 / 2), rel=0.1)


def test_packets_are_lost_whole_in_all_leads_and_parts():
    X = np.zeros((1, 2, 100_000))
    (x,), (truth,) = corrupt(X, fs=250, loss_probability=0.1, packet_duration=0.04, random_state=0)
    packets = np.isnan(x).reshape(2, -1, 10)
    assert (packets == packets[:1, :, :1]).all()
    assert packets.mean() == pytest.approx(0.1, abs=0.01)
    assert (np.isnan(truth.clean) == np.isnan(x)).all()
    (whole,), _ = corrupt(X, fs=250, random_state=0)
    assert (x == whole)[~np.isnan(x)].all()
