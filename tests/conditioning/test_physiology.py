"""The conditioner must neither erase nor invent physiology, in a clean signal or a noisy one.

Each feature is planted in a regular rhythm. What is kept of it is the regression, on the feature,
of the difference that it makes to the output.
"""

import numpy as np
import pytest
from scipy import ndimage, signal

from sklearn_ecgmorph import condition
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb, make_ecg

FS, DURATION = 360, 120
TIME = np.arange(FS * DURATION) / FS


def bumps(centres, width):
    return sum(np.exp(-0.5 * ((TIME - centre) / width) ** 2) for centre in np.atleast_1d(centres))


def plateaus(beats, start, stop, ramp=0.03):
    sides = (np.minimum(TIME - beat - start, beat + stop - TIME) for beat in np.atleast_1d(beats))
    return sum(np.clip(side / ramp + 1, 0, 1) for side in sides)


@pytest.fixture(scope="module", params=["simulated", 100, 103])
def rhythm(request):
    """Return a sinus rhythm with its isoelectric line at zero, and the times of its beats."""
    if request.param == "simulated":
        regular = {"ventricular_probability": 0, "supraventricular_probability": 0}
        ecg = make_ecg(duration=DURATION, heart_rate=68, **regular, random_state=3)
        return ecg.data[0], ecg.peaks[0] / FS
    x, peaks = request.getfixturevalue("record")(request.param, DURATION)
    return corrupt(x[None], fs=FS, level=True)[1][0].clean, peaks / FS


@pytest.fixture(scope="module", params=["clean", "noisy"])
def noise(request):
    """Return noise, and the least share of a feature that must survive it."""
    if request.param == "clean":
        return np.zeros_like(TIME), 0.88
    options = {"noise_std": 0.03, "impulse_std": 0.2, "impulse_probability": 0.05}
    return corrupt(0 * TIME[None], fs=FS, mains_amplitude=0.1, **options, random_state=0)[0][
        0
    ], 0.75


def kept(x, feature):
    change = condition(x + feature, FS) - condition(x, FS)
    near = np.convolve(feature != 0, np.ones(FS // 2), "same") > 0
    return np.polyfit(feature[near], change[near], 1)[0]


def without_tails(feature):
    return np.where(np.abs(feature) > 1e-4, feature, 0)


def test_a_lone_ectopic_beat(rhythm, noise):
    (x, beats), (added, _) = rhythm, noise
    at = beats[70] - 0.2
    ectopic = without_tails(-1.2 * bumps(at, 0.035) + 0.45 * bumps(at + 0.28, 0.07))
    x = x * (1 - plateaus(beats[70], -0.25, 0.5)) + ectopic
    span = np.abs(TIME - at - 0.15) < 0.4
    error = (condition(x + added, FS) - x)[span]
    assert error.std() < 0.1 * ectopic[span].std()


def test_nothing_appears_in_a_pause(rhythm, noise):
    (x, beats), (added, _) = rhythm, noise
    x = x * (1 - plateaus(beats[70], -0.25, beats[73] - beats[70] + 0.5))
    pause = (beats[70] - 0.2 < TIME) & (beats[73] + 0.45 > TIME)
    result = condition(x + added, FS)[pause]
    assert np.abs(result - result.mean()).max() < (0.08 if added.any() else 0.02)


@pytest.mark.parametrize("in_pause", [True, False])
def test_a_p_wave_with_no_qrs_after_it(rhythm, noise, in_pause):
    (x, beats), (added, least) = rhythm, noise
    chosen = beats[10:130:12]
    if in_pause:
        x = x * (1 - plateaus(chosen, -0.25, 0.5))
    p_waves = without_tails(0.12 * bumps(chosen + (-0.17 if in_pause else 0.46), 0.022))
    assert least < kept(x + added, p_waves) < 1.1


def test_no_p_wave_is_lent_to_a_beat_without_one(rhythm, noise):
    (x, beats), (added, least) = rhythm, noise
    x = x + 0.1 * bumps(beats - 0.17, 0.022)
    assert least < kept(x + added, -x * plateaus(beats[10:130:12], -0.23, -0.11)) < 1.1


@pytest.mark.parametrize("hertz", [4.5, 6, 8])
def test_fibrillatory_waves(rhythm, noise, hertz):
    (x, _), (added, least) = rhythm, noise
    waves = (
        0.05 * np.sin(2 * np.pi * hertz * TIME + 4 * np.sin(2 * TIME)) * (1 + 0.3 * np.sin(TIME))
    )
    assert least < kept(x + added, waves) < 1.1


@pytest.mark.parametrize("per_minute", [250, 300, 340])
def test_atrial_flutter_that_is_not_locked_to_the_beats(rhythm, noise, per_minute):
    (x, _), (added, least) = rhythm, noise
    sawtooth = 0.1 * signal.sawtooth(2 * np.pi * per_minute / 60 * TIME, 0.7)
    assert least < kept(x + added, sawtooth) < 1.1


@pytest.mark.parametrize("per_minute", [83, 110])
def test_the_p_waves_of_a_complete_block(rhythm, noise, per_minute):
    (x, beats), (added, least) = rhythm, noise
    x = x * (1 - plateaus(beats, -0.23, -0.11))
    p_waves = without_tails(0.15 * bumps(np.arange(0.3, DURATION, 60 / per_minute), 0.022))
    assert least < kept(x + added, p_waves) < 1.1


@pytest.mark.parametrize("size", [0.1, -0.1])
def test_an_st_shift_that_lasts_30_seconds(rhythm, noise, size):
    (x, beats), (added, least) = rhythm, noise
    during = (beats > 45) & (beats < 75)
    shift = size * plateaus(beats[during], 0.06, 0.28)
    change = condition(x + added + shift, FS) - condition(x + added, FS)
    change = ndimage.uniform_filter1d(change, 7)
    st, pq = (np.round((beats[1:-1] + lag) * FS).astype(int) for lag in (0.12, -0.07))
    measured, during = (change[st] - change[pq]) / size, during[1:-1]
    assert least < measured[during].mean() < 1.1
    assert measured[during].min() > 0.5
    assert np.abs(measured[~during]).mean() < 0.05


def test_t_wave_alternans_of_50_microvolts(rhythm, noise):
    (x, beats), (added, least) = rhythm, noise
    alternans = 0.025 * (bumps(beats[::2] + 0.28, 0.05) - bumps(beats[1::2] + 0.28, 0.05))
    assert least < kept(x + added, without_tails(alternans)) < 1.1


def test_no_alternans_is_invented(rhythm, noise):
    (x, beats), (added, _) = rhythm, noise
    t_waves = condition(x + added, FS) - x
    at = np.round((beats[1:-1] + 0.28) * FS).astype(int)
    assert abs(t_waves[at[::2]].mean() - t_waves[at[1::2]].mean()) < 0.005


def test_the_ventricular_flutter_of_record_207(database, noise):
    database("mitdb")
    ecg = fetch_mitdb(207, download_if_missing=False)
    x = corrupt(ecg.data, fs=FS, level=True)[1][0].clean
    result = condition(ecg.data[0] + np.resize(noise[0], len(x)), FS)
    assert len(ecg.flutter[0]) >= 5
    for start, stop in ecg.flutter[0]:
        assert np.corrcoef(x[start:stop], result[start:stop])[0, 1] > 0.95
        assert 0.9 < np.polyfit(x[start:stop], result[start:stop], 1)[0] < 1.1


def test_a_narrow_qrs_complex_is_no_impulse():
    time, peaks = np.arange(10_000), np.arange(200, 10_000, 400)
    lags = (time - peaks[:, None]) / 500
    ringing = 0.08 * np.cos(2 * np.pi * 70 * lags) * np.exp(-np.abs(lags) / 0.1)
    x = (0.6 * np.exp(-0.5 * (lags / 0.005) ** 2) + ringing).sum(axis=0)
    x[peaks[:, None] + np.arange(70, 200, 12)] += 0.06
    assert (condition(x, 500)[peaks] > 0.92 * x[peaks]).all()
