"""Random strips of annotated ECG, altered in the ways that trouble detectors."""

import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import ndimage, signal

from sklearn_ecgmorph.datasets._noises import footsteps

from .records import Lead, annotated_leads, recorded_noise

NOTHING = np.zeros((0, 2))


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def cut(lead, rng, seconds):
    """Return a stretch of the lead. Ectopic beats are favoured, and beats close to its ends."""
    n = min(int(seconds * lead.fs), len(lead.x))
    start = rng.integers(len(lead.x) - n + 1)
    if (
        len(ectopic := lead.peaks[np.isin(lead.symbols, list("VFAaSE"))]) > 20
        and rng.random() < 0.4
    ):
        start = np.clip(rng.choice(ectopic) - rng.integers(n), 0, len(lead.x) - n)
    if rng.random() < 0.25 and len(lead.peaks):
        beat = rng.choice(ectopic if len(ectopic) and rng.random() < 0.5 else lead.peaks)
        margin = int(rng.uniform(0.027, 0.07) * lead.fs)
        start = np.clip(beat + rng.choice([-margin, margin - n]), 0, len(lead.x) - n)
    inside = (lead.peaks >= start) & (lead.peaks < start + n)
    x = lead.x[start : start + n] - np.median(lead.x[start : start + n : 7])
    return Lead(x, lead.fs, lead.peaks[inside] - start, lead.symbols[inside], lead.unscored - start)


def qrs_size(lead):
    if not len(lead.peaks):
        return np.ptp(lead.x) + 1e-3
    around = lead.peaks[:, None] + np.arange(-int(0.06 * lead.fs), int(0.06 * lead.fs))
    return np.median(np.ptp(lead.x.take(around, mode="clip"), axis=1)) + 1e-3


def plateaus(lead, at, start, stop, ramp):
    """Return a mask that is 1 from ``start`` to ``stop`` seconds after each of ``at``."""
    mask = np.zeros(len(lead.x))
    for peak in at:
        mask[max(int(peak + start * lead.fs), 0) : max(int(peak + stop * lead.fs), 0)] = 1
    return ndimage.uniform_filter1d(mask, int(ramp * lead.fs) | 1)


def new_rhythm(lead, rng):
    """Lay out the lead's beats anew: fast or slow, regular or not, or one wide beat in a run."""
    fs, gaps = lead.fs, np.diff(lead.peaks)
    if len(gaps) < 4:
        return lead
    is_free = np.minimum(gaps[:-1] / 0.35, gaps[1:] / 0.5) > fs
    free, is_wide = lead.peaks[1:-1][is_free], lead.symbols[1:-1][is_free] == "V"
    if not len(free):
        return lead
    mean = log_uniform(rng, 0.22, 2.1)
    if is_wide.any():
        free, mean = rng.choice(free[is_wide], 1), rng.uniform(0.25, 0.55)
    intervals = mean * np.exp(
        rng.normal(0, rng.choice([0.005, 0.03, 0.25]), int(len(lead.x) / fs / mean * 2) + 2)
    )
    at = (np.cumsum(np.maximum(intervals, 0.21)) * fs - rng.uniform(0, mean * fs)).astype(int)
    lags = np.arange(-int((0.12 if is_wide.any() else 0.25) * fs), int(0.43 * fs))
    squeeze = 1 if is_wide.any() else min(1, np.sqrt(mean / 0.8))
    source = lags + (1 / squeeze - 1) * (lags - np.clip(lags, -0.055 * fs, 0.055 * fs))
    out = rng.normal(0, log_uniform(rng, 0.001, 0.02) * qrs_size(lead), len(lead.x) + 2 * len(lags))
    at = at[(at >= 0) & (at < len(lead.x))]
    for position, peak in zip(at, np.resize(free, len(at)), strict=True):
        beat = lead.x.take(peak + lags, mode="clip")
        beat = beat - np.linspace(beat[0], beat[-1], len(beat))
        out[len(lags) + position + lags] += np.interp(source, lags, beat)
    x = out[len(lags) : -len(lags)]
    if rng.random() < 0.4:
        # A paroxysm: the old rhythm comes before or after it.
        seam = int(rng.choice(lead.peaks[:-1] + 0.6 * gaps))
        is_new = (np.arange(len(x)) > seam) == (rng.random() < 0.5)
        x = np.where(is_new, x - x[seam] + lead.x[seam], lead.x)
        at = np.sort(np.r_[at[is_new[at]], lead.peaks[~is_new[lead.peaks]]])
        unscored = np.vstack([lead.unscored, [seam - 0.25 * fs, seam + 0.25 * fs]])
        return Lead(x, fs, at, np.full(len(at), "Q"), unscored)
    return Lead(
        x, fs, at, np.full(len(at), "Q"), np.array([[0, 0.4 * fs], [len(x) - 0.3 * fs, np.inf]])
    )


def pause(lead, rng):
    """Take out a run of beats, with or without their P waves."""
    if len(lead.peaks) < 7:
        return lead
    first = rng.integers(1, len(lead.peaks) - 3)
    gone = np.arange(first, min(first + rng.integers(1, 8), len(lead.peaks) - 3 + (first > 4)))
    mask = plateaus(lead, lead.peaks[gone], rng.choice([-0.085, -0.3]), 0.5, 0.02)
    kept = np.flatnonzero(mask < 0.01)
    if len(kept) < 2 or mask[np.delete(lead.peaks, gone)].any():
        return lead
    calm = np.interp(np.arange(len(mask)), kept, lead.x[kept])
    calm += rng.normal(0, np.median(np.abs(np.diff(lead.x))) * 0.7, len(mask))
    x = lead.x + mask * (calm - lead.x)
    return replace(
        lead, x=x, peaks=np.delete(lead.peaks, gone), symbols=np.delete(lead.symbols, gone)
    )


def shrink_complexes(lead, rng):
    """Make all QRS complexes, or the normal ones, small beside the other waves."""
    at = lead.peaks[lead.symbols != "V"]
    mask = plateaus(lead, at, -0.075, 0.085, 0.03)
    if len(kept := np.flatnonzero(mask < 0.5)) < 2:
        return lead
    under = np.interp(np.arange(len(mask)), kept, lead.x[kept])
    return replace(lead, x=lead.x + rng.uniform(0.4, 0.94) * mask * (under - lead.x))


def enlarge_waves(lead, rng):
    """Add a tall T wave, or a tall P wave, to each beat."""
    usual = np.median(np.diff(lead.peaks)) / lead.fs if len(lead.peaks) > 1 else 1
    lag, width, height = (
        rng.uniform(0.22, 0.34) * min(usual, 1.2) ** 0.5,
        rng.uniform(0.028, 0.06),
        1.5,
    )
    if rng.random() < 0.25:
        lag, width, height = -rng.uniform(0.13, 0.24), rng.uniform(0.018, 0.03), 0.7
    pulses = np.zeros(len(lead.x))
    at = (lead.peaks + lag * lead.fs).astype(int)
    pulses[at[(at >= 0) & (at < len(pulses))]] = np.sqrt(2 * np.pi) * width * lead.fs
    waves = ndimage.gaussian_filter1d(pulses, width * lead.fs, mode="constant")
    return replace(lead, x=lead.x + rng.uniform(-height, height) * qrs_size(lead) * waves)


def warp(lead, stretch):
    """Draw out each sample by its own factor."""
    new = np.cumsum(stretch) - stretch[0]
    x = np.interp(np.arange(int(new[-1]) + 1), new, lead.x)
    unscored = np.interp(lead.unscored, np.arange(len(new)), new)
    return Lead(x, lead.fs, new[lead.peaks].astype(int), lead.symbols, unscored)


def widen_complexes(lead, rng):
    """Draw out all QRS complexes, or some, as a block or a poisoned heart does."""
    at = lead.peaks[rng.random(len(lead.peaks)) < rng.choice([1, 1, 0.3])]
    return warp(lead, 1 + rng.uniform(0.3, 1.5) * plateaus(lead, at, -0.07, 0.09, 0.04))


def slow_down(lead, rng):
    return replace(lead, fs=max(lead.fs / rng.uniform(1.2, 2), 50))


def change_gain(lead, rng):
    time = np.arange(len(lead.x)) / lead.fs
    if rng.random() < 0.5:
        return replace(
            lead, x=lead.x * (1 + rng.uniform(0, 0.6) * np.sin(rng.uniform(0.3, 2.5) * time))
        )
    step = np.tanh((time - rng.uniform(0, time[-1])) / log_uniform(rng, 0.01, 0.5))
    return replace(lead, x=lead.x * np.exp(rng.uniform(-1, 1) * step))


def change_speed(lead, rng):
    """Play the lead faster or slower; now and then as fast as an infant's heart."""
    speed = np.exp(rng.normal(0, 0.15))
    if len(lead.peaks) > 3:
        shortest = np.quantile(np.diff(lead.peaks), 0.1) / lead.fs
        speed = min(rng.uniform(1.3, 4.6) if rng.random() < 0.18 else speed, shortest / 0.205)
    return replace(lead, fs=lead.fs * max(speed, 0.7))


def vary_speed(lead, rng):
    """Play the lead a little faster or slower, as far as its beats can still be told apart."""
    shortest = np.quantile(np.diff(lead.peaks), 0.1) / lead.fs if len(lead.peaks) > 3 else np.inf
    return replace(lead, fs=lead.fs * min(log_uniform(rng, 0.75, 1.3), shortest / 0.205))


def change_rate(lead, rng):
    ratio = Fraction(rng.choice([52, 100, 125, 130, 200, 250, 500]) / lead.fs).limit_denominator(12)
    if not ratio or lead.fs * ratio < 50:
        return lead
    x = signal.resample_poly(lead.x, ratio.numerator, ratio.denominator, padtype="edge")
    peaks = np.minimum(np.round(lead.peaks * float(ratio)).astype(int), len(x) - 1)
    return Lead(x, lead.fs * float(ratio), peaks, lead.symbols, lead.unscored * float(ratio))


def low_pass(lead, rng):
    """Filter as a monitor does: forwards only, between two random cutoffs."""
    band = log_uniform(rng, 0.3, 3), min(log_uniform(rng, 20, 60), 0.45 * lead.fs)
    return replace(
        lead, x=signal.lfilter(*signal.butter(2, band, "band", fs=lead.fs), lead.x - lead.x[0])
    )


def noise(rng, recorded, n, fs):
    """Return noise whose largest deflections are about 1."""
    kind = rng.choice(
        ["em", "ma", "bw", "coloured", "pops", "impulses"], p=[0.36, 0.16, 0.05, 0.2, 0.17, 0.06]
    )
    if kind in recorded:
        step = 360 / fs * np.exp(rng.normal(0, 0.25)) * rng.choice([-1, 1])
        at = (rng.uniform(0, len(recorded[kind])) + step * np.arange(n)) % (len(recorded[kind]) - 1)
        below = at.astype(int)
        x = recorded[kind][below] + (at - below) * (
            recorded[kind][below + 1] - recorded[kind][below]
        )
        return (x - x.mean()) / (x.std() + 1e-9) * {"em": 0.45, "ma": 0.35, "bw": 1.5}[kind]
    if kind == "impulses":
        return rng.normal(size=n) * (rng.random(n) < log_uniform(rng, 0.001, 0.2))
    if kind == "pops":
        events = rng.normal(size=n) * (rng.random(n) < log_uniform(rng, 0.15, 4) / fs)
        x = signal.lfilter([1.5], [1, -np.exp(-1 / (log_uniform(rng, 0.04, 1.5) * fs))], events)
        return ndimage.gaussian_filter1d(x, log_uniform(rng, 0.002, 0.05) * fs)
    low = log_uniform(rng, 0.2, 15)
    band = low, min(low * log_uniform(rng, 2, 300), 0.48 * fs)
    x = signal.lfilter(*signal.butter(rng.integers(1, 3), band, "band", fs=fs), rng.normal(size=n))
    if rng.random() < 0.4:
        knots = rng.normal(0, 0.7, int(n / fs * log_uniform(rng, 0.5, 5)) + 2)
        x *= np.exp(np.interp(np.linspace(0, len(knots) - 1, n), np.arange(len(knots)), knots))
    return 0.22 * x / (x.std() + 1e-9)


def burst(rng, n, fs):
    centre, half = (
        rng.uniform(0, n),
        log_uniform(rng, max(0.2 * fs, 0.1 * n * (n > 60 * fs)), 0.55 * n),
    )
    return np.clip(
        (half - np.abs(np.arange(n) - centre)) / (log_uniform(rng, 0.02, 0.5) * fs), 0, 1
    )


def add_noise(lead, rng, recorded):
    n, size = len(lead.x), qrs_size(lead)
    added = size * noise(rng, recorded, n, lead.fs)
    if rng.random() < 0.5 or n > 60 * lead.fs:
        return replace(lead, x=lead.x + log_uniform(rng, 0.3, 3) * burst(rng, n, lead.fs) * added)
    return replace(lead, x=lead.x + log_uniform(rng, 0.08, 1.2) * added)


def noise_alone(lead, rng, recorded):
    """Replace the lead, or its start or end, by noise."""
    n, size = len(lead.x), qrs_size(lead) * log_uniform(rng, 0.02, 8)
    x = size * (noise(rng, recorded, n, lead.fs) + log_uniform(rng, 0.001, 2) * rng.normal(size=n))
    seam = rng.integers(n) if n > 20 * lead.fs else 0
    is_noise = (np.arange(n) >= seam) == (not seam or rng.random() < 0.5)
    kept, unscored = (
        ~is_noise[lead.peaks],
        np.vstack([lead.unscored, [seam - 0.1 * lead.fs, seam + 0.1 * lead.fs]]),
    )
    x = np.where(is_noise, x - x[seam] + lead.x[seam], lead.x)
    return Lead(x, lead.fs, lead.peaks[kept], lead.symbols[kept], unscored if seam else NOTHING)


def add_footsteps(lead, rng):
    sway = footsteps(rng, lead.x.shape, lead.fs, rng.uniform(1.4, 3.2))
    return replace(lead, x=lead.x + log_uniform(rng, 0.1, 1.2) * qrs_size(lead) * sway)


def add_hum(lead, rng):
    hertz = rng.choice([50, 60, 16.7, rng.uniform(8, 120)])
    tone = np.sin(2 * np.pi * hertz * np.arange(len(lead.x)) / lead.fs + rng.uniform(0, 7))
    return replace(lead, x=lead.x + log_uniform(rng, 0.02, 2) * qrs_size(lead) * tone)


def digitise(lead, rng):
    """Round to a few counts, or saturate, or store what lies out of range as missing."""
    size, choice = qrs_size(lead), rng.integers(3)
    if choice == 0:
        return replace(lead, x=np.round(lead.x / size * log_uniform(rng, 4, 20) + rng.random()))
    clipped = np.clip(lead.x, -size * rng.uniform(0.4, 1.5), size * rng.uniform(0.4, 1.5))
    return replace(lead, x=clipped if choice == 1 else np.where(clipped == lead.x, lead.x, np.nan))


def lose_packets(lead, rng):
    """Lose samples. A beat inside a long gap is gone, and one at its edge is not judged."""
    x, seconds = lead.x.copy(), log_uniform(rng, 0.004, 3)
    length = max(int(seconds * lead.fs), 1)
    for start in rng.integers(len(x), size=1 + rng.integers(int(len(x) / length / 8) + 1)):
        x[start : start + length] = np.nan
    reach = int(0.04 * lead.fs)
    lost = np.isnan(x.take(lead.peaks[:, None] + np.arange(-reach, reach + 1), mode="clip"))
    is_touched = lost.any(axis=1) & (seconds > 0.04)
    doubtful = lead.peaks[is_touched & ~lost.all(axis=1), None] + np.array([-0.1, 0.1]) * lead.fs
    unscored = np.vstack([lead.unscored, doubtful])
    return Lead(x, lead.fs, lead.peaks[~is_touched], lead.symbols[~is_touched], unscored)


def distorted(lead, rng, recorded, is_sick=False):
    """Return a random strip of the lead. Each distortion has its own chance.

    A sick heart keeps its beats and its rhythm, and gets less noise, which would leave nothing by
    which to tell its beats.
    """
    lead = cut(lead, rng, rng.choice([2.5, 5, 10, 30, 200], p=[0.06, 0.07, 0.62, 0.17, 0.08]))
    of_the_heart = {
        new_rhythm: 0.12,
        pause: 0.06,
        shrink_complexes: 0.05,
        enlarge_waves: 0.1,
        widen_complexes: 0.06,
        change_speed: 0.6,
        slow_down: 0.06,
    }
    if is_sick:
        of_the_heart = {vary_speed: 0.8}
    chances = of_the_heart | {
        change_gain: 0.12,
        lambda lead, rng: add_noise(lead, rng, recorded): 0.15 if is_sick else 0.55,
        lambda lead, rng: add_noise(lead, rng, recorded): 0.05 if is_sick else 0.15,
        lambda lead, rng: noise_alone(lead, rng, recorded): 0.02 if is_sick else 0.14,
        low_pass: 0.15,
        change_rate: 0.3,
        add_footsteps: 0.08,
        add_hum: 0.07,
        digitise: 0.07,
        lose_packets: 0.07,
    }
    for distort, chance in chances.items():
        if rng.random() < chance and len(lead.x) > lead.fs:
            lead = distort(lead, rng)
    return replace(lead, x=lead.x.astype(np.float32))


def spliced(first, second, gain):
    """Join two leads at the second's rate, with the second `gain` times as tall."""
    step = first.fs / second.fs
    x = np.interp(np.arange(0, len(first.x) - 1, step), np.arange(len(first.x)), first.x)
    x *= qrs_size(second) / qrs_size(first) / gain
    seam = len(x)
    unscored = [
        np.minimum(first.unscored / step, seam),
        [seam - 0.3 * second.fs, seam + 0.3 * second.fs],
        np.maximum(second.unscored, 0) + seam,
    ]
    return Lead(
        np.append(x, second.x - second.x[0] + x[-1]).astype(np.float32),
        second.fs,
        np.append(first.peaks / step, second.peaks + seam).astype(int),
        np.append(first.symbols, second.symbols),
        np.vstack(unscored),
    )


def draw_strips(count, seed, shares):
    rng, noise = np.random.default_rng(seed), recorded_noise()
    warnings.simplefilter("ignore", UserWarning)
    strips = []
    for name, share in shares.items():
        leads = list(annotated_leads(name))
        strips += [
            distorted(leads[i], rng, noise)
            for i in rng.integers(len(leads), size=int(share * count))
        ]
    return strips
