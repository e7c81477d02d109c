"""Random strips of marked records, whose waves are stretched, moved, resized or taken out."""

from dataclasses import replace

import numpy as np
from scipy import signal

from sklearn_ecgmorph._numeric.outlines import cut_between, nan_median

from .distortions import log_uniform, noise
from .marked_records import ABSENT, P_OFF, P_ON, QRS_OFF, QRS_ON, T_OFF, T_PEAK, Marked, R

# The mark of several leads lies at this share of the way through theirs. For the QRS complex, that
# is nearly the median, which agrees with a machine's duration; the extremes are mostly scatter.
JOINT_RANKS = np.array([0.25, 0.5, 0.75, 0.42, 0.5, 0.58, 0.5, 0.67])
# The least and the greatest factor on the P wave, the PQ segment, the QRS complex, the ST segment
# with the T wave, and the rest until the next beat; and how often each kind is drawn.
KINDS = {
    "usual": ([(0.85, 1.2), (0.7, 1.4), (0.85, 1.2), (0.85, 1.2), (0.5, 1.8)], 0.52),
    "slow": ([(0.9, 1.3), (0.8, 2), (0.9, 1.2), (1, 1.6), (1.5, 4)], 0.1),
    "fast": ([(0.75, 1), (0.5, 1), (0.85, 1.1), (0.55, 0.9), (0.02, 0.3)], 0.18),
    "wide": ([(0.9, 1.2), (0.7, 1.4), (1.3, 1.9), (0.85, 1.15), (0.2, 1.5)], 0.1),
    "paced": ([(0.9, 1.2), (0.7, 1.6), (1.4, 2), (0.9, 1.15), (0.5, 1.5)], 0.04),
    "infant": ([(0.5, 0.75), (0.5, 0.9), (0.55, 0.75), (0.5, 0.75), (0.02, 0.25)], 0.06),
}
# The part that follows each mark.
PARTS = [0, 0, 1, 2, 2, 3, 3, 4]


def joint_marks(marks):
    """Return one set of marks for several leads. A wave is there if a third of them show it."""
    is_marked = np.isfinite(marks)
    counts, ordered = is_marked.sum(axis=0), np.sort(np.where(is_marked, marks, np.nan), axis=0)
    joint = np.take_along_axis(ordered, (JOINT_RANKS * counts).astype(int)[None], axis=0)[0]
    otherwise = np.fmin.reduce(np.where(is_marked, np.nan, marks))
    return np.where(3 * counts >= len(marks), joint, otherwise)


def cut(record, leads, rng):
    """Return some leads around a known beat, with one set of marks."""
    n = min(int(rng.choice([5, 10, 10, 16]) * record.fs), record.x.shape[1])
    middle = record.centres[rng.choice(record.known)]
    start = int(np.clip(middle - n * rng.uniform(0.2, 0.8), 0, record.x.shape[1] - n))
    first, stop = record.centres.searchsorted([start, start + n - 1])
    marks = record.marks[:, first:stop] - start
    return Marked(
        record.x[leads, start : start + n].copy(),
        record.fs,
        record.centres[first:stop] - start,
        record.groups[first:stop],
        joint_marks(marks[leads]) if len(marks) > 1 else marks[0],
        record.known[(first <= record.known) & (record.known < stop)] - first,
        record.durations,
    )


def warp(strip, old, new):
    """Move the samples at `old` to `new`, and all else with them."""
    sources = np.interp(np.arange(int(new[-1]) + 1), new, old)
    x = cut_between(strip.x, sources, np.zeros(1, int))[..., 0]
    # Marks beyond an end keep their distance from it.
    marks = np.interp(strip.marks, old, new) + (strip.marks - strip.marks.clip(old[0], old[-1]))
    return replace(strip, x=x, centres=np.interp(strip.centres, old, new), marks=marks)


def stretch(strip, rng, kind, is_irregular, ectopic):
    """Stretch each part of the beats by a factor of its own. The pauses may vary between beats."""
    logs = rng.uniform(*np.log(KINDS[kind][0]).T)[PARTS] + rng.normal(0, 0.1, len(PARTS))
    logs = np.tile(logs, (len(strip.marks), 1))
    logs[:, QRS_OFF] += rng.normal(0, rng.choice([0, 0, 0.06]), len(logs))
    logs[:, T_OFF] += rng.normal(0, rng.uniform(0.3, 0.9) * is_irregular, len(logs))
    logs[ectopic, QRS_ON:QRS_OFF] += np.log(rng.uniform(1.2, 2))
    logs[ectopic - 1, T_OFF] = np.log(rng.uniform(0.02, 0.6))
    end = strip.x.shape[1] - 1
    is_inside = (strip.marks > 0) & (strip.marks < end)
    old, first = np.unique(np.r_[0, strip.marks[is_inside], end], return_index=True)
    factors = np.exp(np.r_[0, logs[is_inside], 0][first[:-1]])
    lengths = np.diff(old) * np.where(np.diff(old) > 1.2 * strip.fs, 1, factors)
    return warp(strip, old, np.r_[0, np.cumsum(lengths)])


def hiss_of(strip):
    """Return each lead's fine noise. Without it, a chord would betray where a wave has been."""
    return 0.6 * nan_median(np.abs(np.diff(strip.x[:, :500], 2)))[:, None]


def lift_waves(strip, starts, stops):
    """Yield each beat whose wave lies in the strip, its span, and what rises above its chord."""
    for beat in np.flatnonzero((starts >= 0) & (starts + 2 < stops) & (stops < strip.x.shape[1])):
        span = np.arange(int(starts[beat]), int(stops[beat]) + 1)
        wave = strip.x[:, span] - strip.x[:, span[:1]]
        yield beat, span, wave - wave[:, -1:] * (span - span[0]) / (len(span) - 1)


def alter_p_waves(strip, rng, gain, lead_seconds=0.0):
    """Resize the P waves and move them forward, or take them out. Return their height."""
    shift, margin, height = int(lead_seconds * strip.fs), 0.01 * strip.fs, 0
    starts, stops = strip.marks[:, P_ON] - margin, strip.marks[:, P_OFF] + margin
    hiss = hiss_of(strip) * (abs(gain) < 0.5)
    # A P wave may lie on the T wave before it, but no earlier than that wave's rise.
    room = starts[1:] - strip.marks[:-1, T_PEAK].clip(0) + 0.06 * strip.fs
    shift = int(np.clip(room[np.isfinite(room)].min(initial=shift), 0, shift))
    for beat, span, wave in lift_waves(strip, starts, stops):
        strip.x[:, span] += rng.normal(size=wave.shape) * hiss - wave
        strip.x[:, (span - shift).clip(0)] += gain * wave
        strip.marks[beat, :QRS_ON] += -shift if gain else ABSENT
        height = np.ptp(wave, axis=1, keepdims=True)
    return height


def atrial_waves(strip, rng, is_flutter):
    """Return waves about 1 high: of flutter, locked to the complexes, or of fibrillation."""
    n_leads, n_times = strip.x.shape
    if is_flutter:
        cycles = np.round(np.diff(strip.centres) / (rng.uniform(0.18, 0.28) * strip.fs)).clip(1)
        pace = cycles.sum() / np.ptp(strip.centres)
        ahead = np.r_[0, cycles.cumsum()] - pace * strip.centres
        phase = pace * np.arange(n_times) + np.interp(np.arange(n_times), strip.centres, ahead)
    else:
        phase = np.cumsum(rng.uniform(4, 8) + rng.normal(0, 20, n_times)) / strip.fs
    angles = 2 * np.pi * np.outer([1, 2, 3], phase).astype("f4")
    sizes = rng.normal(size=(n_leads, 2)) @ (rng.normal(size=(2, 6)) * np.tile([1, 0.45, 0.2], 2))
    waves = sizes @ np.vstack([np.sin(angles), np.cos(angles)])
    return waves / np.ptp(waves, axis=1, keepdims=True)


def alter_t_waves(strip, rng):
    """Resize, invert or take out the T waves, and add U waves."""
    gain = log_uniform(rng, 0.3, 2) * rng.choice([1, -1, 0], p=[0.45, 0.35, 0.2])
    u_gain = gain * rng.choice([0, rng.uniform(0, 0.35)])
    u_wave = signal.windows.hann(int(rng.uniform(0.12, 0.2) * strip.fs))
    u_span = np.arange(len(u_wave)) + int(rng.uniform(-0.01, 0.04) * strip.fs)
    starts = strip.marks[:, QRS_OFF] + rng.uniform(0, 0.03) * strip.fs
    stops = strip.marks[:, T_OFF] + (0 if gain else rng.uniform(0.03, 0.15) * strip.fs)
    next_waves = np.where(np.isfinite(strip.marks), strip.marks, np.inf).min(axis=1)[1:]
    stops[:-1] = np.minimum(stops[:-1], np.maximum(next_waves, strip.marks[:-1, T_OFF]))
    hiss = hiss_of(strip) * (not gain) * rng.choice([0, 1, 3])
    for beat, span, wave in lift_waves(strip, starts, stops):
        strip.x[:, span] += (gain - 1) * wave + rng.normal(size=wave.shape) * hiss
        after = (span[-1] + u_span).clip(0, strip.x.shape[1] - 1)
        strip.x[:, after] += u_gain * np.outer(2 * wave.mean(axis=1), u_wave)
        strip.marks[beat, T_PEAK:] += 0 if gain else ABSENT


def make_ventricular(strip, rng):
    """Give some beats another size or sign and no P wave, to be learnt from. Return which."""
    beats = np.arange(rng.integers(1, 4), len(strip.marks), rng.choice([2, 3, 4, 20]))
    marks, gain = strip.marks[beats], log_uniform(rng, 0.7, 2.5) * rng.choice([1, -1])
    alter_p_waves(replace(strip, marks=marks), rng, gain=0)
    for _, span, wave in lift_waves(strip, marks[:, QRS_ON], marks[:, T_OFF]):
        strip.x[:, span] += (gain - 1) * wave
    strip.marks[beats] = marks
    strip.groups = strip.groups + 1000 * np.isin(np.arange(len(strip.marks)), beats)
    strip.known = beats if len(beats) else strip.known
    return beats


def add_pacing_spikes(strip, rng):
    onsets = strip.marks[:, QRS_ON]
    at = onsets[(onsets > 0) & (onsets < strip.x.shape[1] - 2)].astype(int) + 1
    strip.x[:, at] += rng.normal(size=(len(strip.x), 1)) * np.ptp(strip.x, axis=1, keepdims=True)


def alter_waves(strip, rng):
    """Give a strip with cardiologists' marks another rate, rhythm or shape."""
    kind = rng.choice(list(KINDS), p=[share for _, share in KINDS.values()])
    atria = rng.choice(
        ["same", "resized", "blocked", "silent", "fibrillation", "flutter"],
        p=[0.42, 0.25, 0.11, 0.04, 0.09, 0.09],
    )
    is_irregular = rng.random() < (0.85 if atria == "fibrillation" else 0.15)
    if rng.random() < 0.35:
        alter_t_waves(strip, rng)
    if atria in ("silent", "fibrillation", "flutter"):
        height = alter_p_waves(strip, rng, gain=0)
    has_ectopic = kind in ("usual", "slow") and rng.random() < 0.12
    ectopic = make_ventricular(strip, rng) if has_ectopic else np.zeros(0, int)
    strip = stretch(strip, rng, kind, is_irregular, ectopic)
    if atria == "resized":
        gain = log_uniform(rng, 0.25, 2) * rng.choice([1, 1, -1])
        alter_p_waves(strip, rng, gain, rng.choice([0, rng.uniform(0, 0.09)]))
    elif atria == "blocked":
        alter_p_waves(strip, rng, log_uniform(rng, 0.7, 1.5), rng.uniform(0.05, 0.36))
    elif atria in ("fibrillation", "flutter") and len(strip.centres) > 1:
        size = rng.uniform(0.7, 2.5) if atria == "flutter" else rng.uniform(0.1, 1.2)
        strip.x += size * height * atrial_waves(strip, rng, atria == "flutter")
    if kind == "paced":
        add_pacing_spikes(strip, rng)
    return strip


def add_noise(strip, rng, recorded):
    """Mix up to three noises into the leads."""
    n_leads, n_times = strip.x.shape
    sources = [noise(rng, recorded, n_times, strip.fs) for _ in range(min(n_leads, 3))]
    sizes = np.ptp(strip.x, axis=1, keepdims=True) * log_uniform(rng, 0.01, 0.25) / len(sources)
    strip.x += (sizes * rng.normal(size=(n_leads, len(sources)))) @ sources


def sample_slowly(strip, rng):
    ratio = round(strip.fs / rng.choice([100, 125]))
    return replace(
        strip,
        x=signal.resample_poly(strip.x, 1, ratio, axis=1, padtype="line"),
        fs=strip.fs / ratio,
        centres=strip.centres / ratio,
        marks=strip.marks / ratio,
        durations=np.divide(strip.durations, ratio),
    )


def move_centres(strip, rng):
    """Move the centres to where a detector might mark them: anywhere that the complex is large."""
    offsets = np.arange(-int(0.08 * strip.fs), int(0.08 * strip.fs))
    beat = cut_between(strip.x[0], strip.centres[strip.known], offsets).mean(axis=0)
    weights = np.abs(beat - np.linspace(beat[0], beat[-1], len(beat))) ** 3 + 1e-12
    shift = rng.choice(offsets, p=weights / weights.sum()) + rng.normal(0, 0.005 * strip.fs)
    moved = strip.centres + shift + rng.normal(0, 0.0007 * strip.fs, len(strip.centres))
    strip.centres = moved.clip(0, strip.x.shape[1] - 1)


def draw_strip(record, leads, rng, recorded):
    strip = cut(record, leads, rng)
    if np.isfinite(strip.marks[:, R]).any() and rng.random() < 0.65:
        strip = alter_waves(strip, rng)
    move_centres(strip, rng)
    if rng.random() < 0.4:
        add_noise(strip, rng, recorded)
    if rng.random() < 0.12:
        strip = sample_slowly(strip, rng)
    return replace(strip, fs=strip.fs * np.exp(rng.normal(0, 0.06)))
