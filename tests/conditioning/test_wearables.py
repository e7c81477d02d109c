"""Gaps, jumps, saturation, footsteps and interference, on a simulated lead and on real ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ecgmorph import ECGConditioner, condition
from sklearn_ecgmorph.datasets import corrupt, make_ecg

FS = 360
TIME = np.arange(60 * FS) / FS
QUIET = dict.fromkeys(["noise_std", "impulse_std", "drift_slope", "drift_amplitude"], 0)


@pytest.fixture(params=["simulated", 101, 103, 122])
def lead(request):
    if request.param != "simulated":
        return request.getfixturevalue("record")(request.param, 60)
    ecg = make_ecg(duration=60, random_state=2)
    return ecg.data[0] + np.random.default_rng(0).normal(0, 0.005, len(TIME)), ecg.peaks[0]


def share_left(x, artefact, fs=FS):
    return (condition(x + artefact, fs) - condition(x, fs)).std() / artefact.std()


@pytest.mark.parametrize("packet", [1, 8, 36])
def test_lost_packets_stay_nan_and_cost_little(lead, packet):
    x, _ = lead
    noisy = x + 0.2 * np.sin(2 * np.pi * 50 * TIME) + 0.5 * np.sin(2 * np.pi * 0.25 * TIME)
    is_lost = (np.random.default_rng(0).random(len(x) // packet) < 0.005).repeat(packet)
    truth, result = condition(x, FS), condition(np.where(is_lost, np.nan, noisy), FS)
    assert_array_equal(np.isnan(result), is_lost)
    assert np.nanstd(result - truth) < 1.4 * np.std(condition(noisy, FS) - truth)


@pytest.fixture(scope="module")
def many(record):
    """Return twenty seconds of twenty-four records, some of which start inside a beat."""
    names = [*range(100, 110), *range(111, 120), 203, 208, 209, 217, 220]
    return np.array([record(name, 20)[0] for name in names])


@pytest.mark.parametrize(("filler", "offset"), [(0, 50), (0, -4), (np.nan, 0), (1024, 0)])
def test_padding_changes_nothing(lead, filler, offset):
    x, _ = lead
    result = condition(np.pad(x + offset, (3 * FS, 2 * FS), constant_values=filler), FS)
    assert_allclose(result[3 * FS : -2 * FS], condition(x, FS), atol=0.005)


def test_zeros_before_any_record_change_nothing(many):
    conditioner = ECGConditioner(FS)
    result = conditioner.transform(np.pad(many - 200, ((0, 0), (3 * FS, 0))))
    assert_allclose(result[:, 3 * FS :], conditioner.transform(many), atol=0.02)


def test_the_beats_beside_zeros_inside_any_record_are_kept(many):
    conditioner, is_lost = ECGConditioner(FS), np.abs(TIME[: many.shape[1]] - 10) < 1.5
    error = conditioner.transform(np.where(is_lost, 0, many + 50)) - conditioner.transform(many)
    worst = np.abs(error[:, ~is_lost]).max(axis=1)
    assert (worst < 0.2 * np.ptp(many, axis=1)).all()


@pytest.mark.parametrize("height", [1.5, -3, 20])
def test_a_jump_anywhere_in_any_record_is_closed(many, height):
    conditioner, time = ECGConditioner(FS), TIME[: many.shape[1]]
    jumps = np.random.default_rng(abs(int(height))).uniform(2, 18, (len(many), 1))
    error = conditioner.transform(many + height * (time > jumps)) - conditioner.transform(many)
    assert np.abs(error[np.abs(time - jumps) > 0.1]).max() < 0.1


@pytest.mark.parametrize("duration", [0.001, 0.03])
@pytest.mark.parametrize("height", [3, -20])
def test_a_jump_is_forgotten_within_a_tenth_of_a_second(lead, height, duration):
    x, peaks = lead
    jump = (peaks[20] + 150) / FS
    error = condition(x + height * np.clip((TIME - jump) / duration, 0, 1), FS) - condition(x, FS)
    assert np.abs(error[np.abs(TIME - jump) > 0.1]).max() < 0.2


def test_so_is_a_jump_at_any_place_in_a_qrs_complex(lead):
    x, peaks = lead[0][: 20 * FS], lead[1]
    jumps = peaks[10] + np.arange(-16, 17, 4)[:, None]
    result = ECGConditioner(FS).transform(x + 2 * (np.arange(len(x)) > jumps))
    assert np.abs(result - condition(x, FS)).max() < 0.1


@pytest.mark.parametrize("seconds", [0.4, 3])
def test_so_is_saturation(lead, seconds):
    x, peaks = lead
    beyond = np.abs(TIME - peaks[20] / FS - 0.4 - seconds / 2) - seconds / 2
    error = condition(np.where(beyond < 0, 10, x), FS) - condition(x, FS)
    assert np.abs(error[beyond > 0.1]).max() < 0.2


@pytest.mark.parametrize(
    ("fs", "hertz", "most"), [(360, 1.7, 0.4), (360, 2.2, 0.4), (650, 2.8, 0.6)]
)
def test_footsteps(lead, fs, hertz, most):
    x, _ = lead
    steps = {"footstep_amplitude": 0.5, "footstep_frequency": hertz, "random_state": 0}
    _, (truth,) = corrupt(0 * x[None], fs=fs, **QUIET, **steps)
    assert share_left(x, truth.noise, fs) < most


@pytest.mark.parametrize("hertz", [[16.7], [25], [130], [33, 66, 99, 132], [20, 40, 60, 80]])
def test_steady_interference_needs_no_argument(lead, hertz):
    tones = 0.3 * np.sin(2 * np.pi * np.outer(hertz, TIME)).sum(axis=0)
    assert share_left(lead[0], tones) < 0.15
