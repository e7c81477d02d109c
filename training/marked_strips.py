"""Random strips with wave marks, whose waves are stretched, moved, resized or taken out."""

from dataclasses import dataclass, replace

import numpy as np
import wfdb
from scipy import signal

from sklearn_ecgmorph import condition, detect_r_peaks
from sklearn_ecgmorph.datasets._marks import read_wave_marks
from sklearn_ecgmorph.datasets._records import read_leads
from sklearn_ecgmorph.measures._wave_inputs import STEP_RATE, describe_steps

from .distortions import log_uniform, noise
from .records import labelled_records, recorded_noise
from .split import paths

P_ON, P_PEAK, P_OFF, QRS_ON, R, QRS_OFF, T_PEAK, T_OFF = range(8)
# In place of a mark: the wave is there, but where is not known; it is not there. NaN says nothing.
SOMEWHERE, ABSENT = np.inf, -np.inf
SECONDS = 8


@dataclass
class Marked:
    x: np.ndarray
    fs: float
    marks: np.ndarray  # (n_beats, 8)


def marked_records(database):
    """Yield the marked leads of each record of ludb or qtdb."""
    for path in paths(database):
        found = []
        leads, names, fs = read_leads(path)
        for x, name in zip(leads, names, strict=True):
            marks = read_wave_marks(path, name if database == "ludb" else "q1c")
            # LUDB leaves the first beat's P wave unmarked.
            without_p = np.isnan(marks[:, P_PEAK]) & (np.arange(len(marks)) > 0)
            marks[without_p, :QRS_ON] = ABSENT
            found += [Marked(x, fs, marks)] * bool(len(marks))
        yield found


def with_known_p(x, fs, peaks, p_waves):
    marks = np.full((len(peaks), 8), np.nan)
    marks[:, R], marks[:, P_PEAK] = peaks, p_waves
    return Marked(x, fs, marks)


def weakly_marked():
    """Yield records of which the labels only tell whether a beat has a P wave.

    The few records in fibrillation come ten times. Record 219 is kept for the tests.
    """
    for (x,), fs, labels in labelled_records("cinc2017"):
        if labels.rhythm == "A" or (labels.rhythm == "N" and labels.Index % 5 == 0):
            p_waves = SOMEWHERE if labels.rhythm == "N" else ABSENT
            yield [with_known_p(x, fs, detect_r_peaks(x, fs), p_waves)]
    for path in paths("mitdb", set_aside=False):
        notes, (leads, _, fs) = wfdb.rdann(str(path), "atr"), read_leads(path)
        symbols, rhythms = np.array(notes.symbol), np.char.strip(notes.aux_note, "\0")
        rhythms = rhythms[np.maximum.accumulate(np.arange(len(symbols)) * (symbols == "+"))]
        kinds = [(symbols == "V", ABSENT), ((symbols == "N") & (rhythms == "(N"), SOMEWHERE)]
        kinds += [((symbols == "N") & (rhythms == "(AFIB"), ABSENT)] * 10
        for is_chosen, p_waves in kinds:
            if is_chosen.sum() > 40 and path.name != "219":
                yield [with_known_p(x, fs, notes.sample[is_chosen], p_waves) for x in leads]


def cut(lead, rng):
    centre = rng.choice(lead.marks[:, R]) + rng.uniform(-2, 2) * lead.fs
    n = min(int(rng.choice([14, 14, 30]) * lead.fs), len(lead.x))
    start = int(np.clip(centre - n / 2, 0, len(lead.x) - n))
    inside = (lead.marks[:, R] > start + 0.6 * lead.fs) & (
        lead.marks[:, R] < start + n - 0.9 * lead.fs
    )
    return Marked(lead.x[start : start + n].copy(), lead.fs, lead.marks[inside] - start)


def wave_between(x, start, stop):
    span = slice(int(start), int(stop) + 1)
    return span, x[span] - np.linspace(x[span][0], x[span][-1], len(x[span]))


def stretch(lead, rng, is_fast=False):
    """Stretch each part of the beats by a factor of its own, which may change from beat to beat."""
    spreads = np.array([0.15, 0.15, 0.3, 0.2, 0.2, 0.15, 0.18, 0.5])
    logs = np.tile(rng.normal(0, spreads), (len(lead.marks), 1))
    if is_fast or rng.random() < 0.1:
        logs[:, QRS_OFF:] = np.log([*rng.uniform(0.6, 1, 2), log_uniform(rng, 0.02, 0.3)])
    logs[:, QRS_OFF] += rng.normal(0, rng.choice([0, 0, 0.15]), len(logs))
    logs[:, T_OFF] += rng.normal(0, rng.choice([0, 0, 0, 0.3, 0.6]), len(logs))
    is_marked = np.isfinite(lead.marks)
    old, first = np.unique(np.r_[0, lead.marks[is_marked], len(lead.x)], return_index=True)
    factors = np.exp(np.r_[0, logs[is_marked], 0][first[:-1]])
    new = np.r_[0, np.cumsum(np.diff(old) * np.where(np.diff(old) > lead.fs, 1, factors))]
    x = np.interp(np.interp(np.arange(int(new[-1])), new, old), np.arange(len(lead.x)), lead.x)
    return Marked(x, lead.fs, np.where(is_marked, np.interp(lead.marks, old, new), lead.marks))


def alter_p_waves(lead, rng, is_fast=False):
    """Resize, invert or move the P waves, or take them out, with or without fibrillation."""
    gain = rng.choice([0, log_uniform(rng, 0.5, 2) * rng.choice([1, 1, -1])], p=[0.35, 0.65])
    shift, share = int(rng.choice([0, rng.uniform(0, 0.13)]) * lead.fs), rng.choice([1, 1, 1, 0.2])
    if is_fast:
        gain, shift, share = rng.uniform(0.8, 2), int(rng.uniform(0.01, 0.09) * lead.fs), 1
    height = 0
    for marks in lead.marks[np.isfinite(lead.marks[:, :QRS_ON]).all(axis=1)]:
        if marks[P_ON] > shift and rng.random() < share:
            span, wave = wave_between(lead.x, marks[P_ON], marks[P_OFF])
            lead.x[span] -= wave
            lead.x[span.start - shift : span.stop - shift] += gain * wave
            is_own = lead.marks[:, R] == marks[R]
            lead.marks[is_own, :QRS_ON] = marks[:QRS_ON] - shift if gain else ABSENT
            height = np.ptp(wave)
    if not gain and share == 1 and rng.random() < 0.6:
        phase = 2 * np.pi * np.cumsum(rng.uniform(4, 8) + rng.normal(0, 12, len(lead.x))) / lead.fs
        lead.x += rng.uniform(0.1, 0.8) * height * (np.sin(phase) + 0.3 * np.sin(2 * phase))
    return lead


def alter_t_waves(lead, rng):
    """Resize or invert the T waves, and add U waves."""
    gain, u_gain = (
        log_uniform(rng, 0.3, 2) * rng.choice([1, -1]),
        rng.choice([0, rng.uniform(0, 0.3)]),
    )
    lag, width = rng.uniform(0.07, 0.12) * lead.fs, rng.uniform(0.025, 0.04) * lead.fs
    for marks in lead.marks[lead.marks[:, T_OFF] > lead.marks[:, QRS_OFF] + 0.1 * lead.fs]:
        span, wave = wave_between(lead.x, marks[QRS_OFF] + 0.02 * lead.fs, marks[T_OFF])
        lead.x[span] += (gain - 1) * wave
        bell = np.exp(
            -0.5 * np.square((np.arange(len(lead.x)) - marks[T_OFF] - lag) / width).clip(0, 50)
        )
        lead.x += u_gain * gain * wave[np.abs(wave).argmax()] * bell
    return lead


def altered(lead, rng, recorded):
    lead = cut(lead, rng)
    if np.isfinite(lead.marks[:, QRS_ON]).any():
        chances = {stretch: 0.6, alter_p_waves: 0.35, alter_t_waves: 0.3}
        if rng.random() < 0.08:
            # The P wave comes to lie on the T wave.
            lead, chances = alter_p_waves(stretch(lead, rng, True), rng, True), {}
        for alter, chance in chances.items():
            lead = alter(lead, rng) if rng.random() < chance else lead
    if rng.random() < 0.45:
        size = np.ptp(np.quantile(lead.x, [0.005, 0.995])) * log_uniform(rng, 0.02, 0.4)
        lead.x += size * noise(rng, recorded, len(lead.x), lead.fs)
    if rng.random() < 0.2:
        up = rng.choice([100, 125])
        x = signal.resample_poly(lead.x, up, int(lead.fs), padtype="line")
        lead = Marked(x, up, lead.marks * up / lead.fs)
    return replace(lead, fs=lead.fs * np.exp(rng.normal(0, 0.06)))


def example(lead, rng):
    """Return `SECONDS` of the network's inputs, the beats' steps, and their marks in steps."""
    peaks = detect_r_peaks(lead.x, lead.fs)
    if len(peaks) < 2 or not len(lead.marks):
        return None
    # Peaks that come from other leads, or from the user, lie elsewhere in the complex.
    peaks = (
        (peaks + rng.choice([0, 0, rng.normal(0, 0.015)]) * lead.fs)
        .astype(int)
        .clip(0, len(lead.x) - 1)
    )
    (inputs,) = describe_steps(condition(lead.x, lead.fs)[None], peaks, lead.fs)
    distances = np.abs(peaks[:, None] - lead.marks[:, R])
    marks = np.delete(lead.marks[distances.argmin(axis=1)], R, axis=1) * (STEP_RATE / lead.fs)
    marks[distances.min(axis=1) > 0.12 * lead.fs] = np.nan
    n, middle = SECONDS * STEP_RATE, np.median(lead.marks[:, R]) * STEP_RATE / lead.fs
    start = int(np.clip(middle - n / 2, 0, max(len(inputs) - n, 0)))
    inputs = np.pad(inputs[start : start + n], ((0, max(n - len(inputs), 0)), (0, 0)))
    return (
        inputs.astype("f2"),
        np.round(peaks * STEP_RATE / lead.fs).astype(int) - start,
        marks - start,
    )


def draw_examples(records, count, seed):
    """Draw from a list of records, each a list of its leads."""
    rng, recorded = np.random.default_rng(seed), recorded_noise()
    chosen = (records[index] for index in rng.integers(len(records), size=count))
    leads = (altered(leads[rng.integers(len(leads))], rng, recorded) for leads in chosen)
    return list(filter(None, (example(lead, rng) for lead in leads)))
