"""Strips of slow, wide, grouped and fast beats, put together from annotated ones.

The databases hold few such patients, and a network would learn those few by heart.
"""

import numpy as np
from scipy import ndimage, signal

from .distortions import log_uniform, noise
from .model_labels import CYCLE, labelled

FS = 250
# In samples from a beat's mark.
LAGS = np.arange(-FS // 2, FS)


def draw_beat(leads, rng, is_wide):
    """Return a beat of height 1 at `LAGS`. A wide one is ventricular or stretched, or both."""
    while True:
        lead = leads[rng.integers(len(leads))]
        gaps = np.diff(lead.peaks) / lead.fs
        is_free = (gaps[:-1] > 0.42) & (gaps[1:] > 0.6)
        is_ventricular = is_wide and rng.random() < 0.7
        peaks = lead.peaks[1:-1][is_free & ((lead.symbols[1:-1] == "V") == is_ventricular)]
        if len(peaks):
            break
    start = -0.13 if is_wide else -0.22
    times = np.arange(int(start * lead.fs), int(0.48 * lead.fs))
    beat = lead.x[rng.choice(peaks) + times]
    beat = (beat - np.linspace(beat[0], beat[-1], len(beat))) * signal.windows.tukey(len(beat), 0.2)
    widening = log_uniform(rng, *((0.9, 1.9) if is_ventricular else (1.3, 3))) if is_wide else 1
    lengthening = log_uniform(rng, 0.75, 1.4)
    in_qrs = np.clip(LAGS / FS, -0.08 * widening, 0.08 * widening)
    source = in_qrs / widening + (LAGS / FS - in_qrs) / lengthening
    return np.interp(source, times / lead.fs, beat) / (np.ptp(beat) + 1e-6)


def escape_rhythm(rng, count):
    """Return the intervals before some beats, and which of four shapes each has."""
    intervals = log_uniform(rng, 0.6, 3.2) * np.exp(rng.normal(0, rng.choice([0.02, 0.2]), count))
    is_other = rng.random(count) < rng.choice([0, 0.15, 0.6])
    is_early = is_other & (rng.random(count) < 0.5)
    intervals[is_early] = rng.uniform(0.36, 0.7, is_early.sum())
    return intervals, is_other * rng.integers(1, 4, count)


def grouped_rhythm(rng, count):
    """The same for pairs or triplets: fast bigeminy and trigeminy, or groups between pauses."""
    size = rng.choice([2, 2, 3, 3, 4])
    if rng.random() < 0.5:
        pattern = log_uniform(rng, 0.38, 0.7) * np.array([1.35, *np.ones(size - 2), 0.7])
        shapes = np.arange(size) == size - 1
    else:
        pattern = np.array([rng.uniform(1, 3.5), *np.full(size - 1, rng.uniform(0.4, 0.95))])
        shapes = np.arange(size)
    jitter = np.exp(rng.normal(0, rng.choice([0.005, 0.04]), count))
    return np.resize(pattern, count) * jitter, np.resize(shapes, count) * rng.integers(2)


def salvos(rng, count):
    """The same for runs of ventricular beats within another rhythm."""
    in_run = np.cumsum(rng.random(count) < rng.uniform(0.1, 0.4)) % 2
    intervals = np.where(in_run, rng.uniform(0.24, 0.5), rng.uniform(0.55, 1.2))
    shapes = rng.integers(1, 4, count) if rng.random() < 0.3 else 1
    return intervals * np.exp(rng.normal(0, 0.06, count)), in_run * shapes


def tachycardia(rng, count):
    wander = ndimage.gaussian_filter1d(rng.normal(0, rng.uniform(0, 0.12), count), 2)
    return log_uniform(rng, 0.215, 0.6) * np.exp(wander), np.zeros(count, int)


def sick_heart(leads, rng, recorded):
    """Return a lead of 30 s in one of the rhythms above."""
    rhythm = rng.choice(
        [escape_rhythm, grouped_rhythm, salvos, tachycardia], p=[0.3, 0.25, 0.17, 0.28]
    )
    first_is_wide = rhythm is tachycardia or rng.random() < (
        0.7 if rhythm is escape_rhythm else 0.35
    )
    beats = [draw_beat(leads, rng, first_is_wide)]
    tallest = 2.5 if first_is_wide or rng.random() < 0.6 else 16
    beats += [draw_beat(leads, rng, True) * log_uniform(rng, 0.5, tallest) for _ in range(3)]

    n = 30 * FS
    intervals, shapes = rhythm(rng, 160)
    peaks = (np.cumsum(np.maximum(intervals, 0.205)) * FS).astype(int)
    peaks = peaks[peaks < n]
    sizes = np.exp(rng.normal(0, rng.choice([0.02, 0.08, 0.25]), len(peaks)))
    x = np.zeros(n + 2 * FS)
    for peak, shape, size, room in zip(peaks, shapes, sizes, intervals[1:], strict=False):
        # A beat that is soon followed by another repolarises sooner.
        squeeze = np.clip(0.55 / room, 1, 1.8)
        source = LAGS + (squeeze - 1) * np.maximum(LAGS - 0.06 * FS, 0)
        x[FS + peak + LAGS] += size * np.interp(source, LAGS, beats[shape])
    x = x[FS:-FS]

    if rhythm is tachycardia and rng.random() < 0.5:
        # Down to little more than a sine wave.
        x = ndimage.gaussian_filter1d(x, rng.uniform(0.03, 0.16) * intervals.mean() * FS)
        x /= np.ptp(x[2 * FS : -FS]) + 1e-6
    elif first_is_wide and rng.random() < 0.3:
        x = ndimage.gaussian_filter1d(x, rng.uniform(0.005, 0.025) * FS)
    elif rng.random() < 0.4:
        # P waves that are not conducted.
        phase = np.arange(n) / FS % rng.uniform(0.5, 1.1)
        x += rng.uniform(0.03, 0.2) * np.exp(-0.5 * ((phase - 0.2) / rng.uniform(0.02, 0.03)) ** 2)
    x += log_uniform(rng, 0.01, 0.15) * noise(rng, recorded, n, FS)
    x += log_uniform(rng, 0.001, 0.012) * rng.normal(size=n)
    return labelled(x, FS, peaks, CYCLE if rhythm is tachycardia else "Q", 0.3)
