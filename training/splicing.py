"""Cutting a strip into the heart's cycles, and laying them end to end anew."""

from dataclasses import replace

import numpy as np

from .rhythm_records import Beat, Rhythm

# In seconds from a peak: where its complex has ended.
QRS_END = 0.07


def take(strip, at, peaks, x=None):
    """Return the strip's samples `at`, or `x` with the truth of those samples."""
    x = strip.x[:, at] if x is None else x
    return replace(strip, x=x, peaks=peaks, beats=strip.beats[at], rhythms=strip.rhythms[at])


def heights(strip):
    """Return the usual range of each lead within a beat, as a column."""
    x, width = np.nan_to_num(strip.x), int(1.2 * strip.fs)
    ranges = np.ptp(x[:, : x.shape[1] // width * width].reshape(len(x), -1, width), axis=2)
    return np.median(ranges, axis=1, keepdims=True) + 1e-3


def splice(strip, rng, chosen, lengths):
    """Lay the cycles that end with the chosen beats end to end, each with a new length.

    A cycle runs from the end of one complex to the end of the next. Only its diastole is stretched.
    """
    fs, ends = strip.fs, strip.peaks + int(QRS_END * strip.fs)
    starts, stops = ends[chosen - 1], ends[chosen]
    old = stops - starts
    tail, head = np.minimum(0.3 * fs, 0.45 * old), np.minimum(0.33 * fs, 0.45 * old)
    # A short cycle has a short T wave, and at last a short PR interval too.
    lengths = np.maximum(lengths, 0.25 * fs).astype(int)
    new_tail = np.minimum(tail, 0.55 * lengths)
    new_head = np.minimum(head, lengths - new_tail - 2)
    edges = np.r_[0, lengths.cumsum()]
    knots = np.c_[edges[:-1], edges[:-1] + new_head, edges[1:] - new_tail, edges[1:] - 1].ravel()
    source = np.c_[starts, starts + head, stops - tail, stops - 1].ravel()
    at = np.interp(np.arange(edges[-1]), knots, source).clip(0, len(strip.beats) - 1)
    leads = np.nan_to_num(strip.x)
    x = np.array([np.interp(at, np.arange(len(lead)), lead) for lead in leads], "f4")
    # Each cycle is levelled by its two PQ segments, and what jump is left fades over its T wave.
    steps, pq = np.arange(edges[-1]), (np.c_[starts, stops].ravel() - int(0.17 * fs)).clip(0)
    seams = np.c_[edges[:-1], edges[1:] - 1].ravel()
    fading = np.interp(steps, knots, np.tile([1, 0, 0, 0], len(chosen)))
    for new, lead in zip(x, leads, strict=True):
        new -= np.interp(steps, seams, lead[pq])
        jumps = np.r_[0, new[edges[1:-1]] - new[edges[1:-1] - 1]]
        new -= fading * jumps.repeat(lengths) + hiss(lead, rng, len(new))
    return take(strip, at.round().astype(int), edges[1:] - int(QRS_END * fs), x)


def hiss(lead, rng, count):
    """Return noise like the lead's own, which a stretched part has lost."""
    return rng.normal(size=count) * np.median(np.abs(np.diff(np.nan_to_num(lead[:999])))) / 2


def cycles(strip):
    """Return the beats whose cycle is whole and of a known kind, and the class of each beat."""
    classes = strip.beats[strip.peaks].astype(int)
    is_known = np.isin(classes, [Beat.N, Beat.S, Beat.V, Beat.F])
    is_whole = (strip.peaks < len(strip.beats) - strip.fs)[1:] & (
        np.diff(strip.peaks) < 2 * strip.fs
    )
    return 1 + np.flatnonzero(is_known[1:] & is_known[:-1] & is_whole), classes


def sinus_cycles(strip):
    usable, classes = cycles(strip)
    is_sinus = strip.rhythms[strip.peaks[usable]] & (Rhythm.SINUS | Rhythm.AF) == Rhythm.SINUS
    return usable[is_sinus & (classes[usable] == Beat.N) & (classes[usable - 1] == Beat.N)]


def insert_run(strip, peak, at, beat, lags, is_paced, is_slow, rng):
    """Open a hole after the T wave of the beat at `peak`, and add `beat` at `peak + at`."""
    following = strip.peaks[strip.peaks > peak]
    if not len(following):
        return strip
    seam = peak + int(0.55 * (following[0] - peak))
    length = peak + at[-1] + int(rng.uniform(0.5, 1.2) * strip.fs) - following[0]
    if length < 0:
        return strip
    source = np.r_[:seam, np.full(length, seam), seam : len(strip.beats)]
    peaks = np.sort(np.r_[strip.peaks + length * (strip.peaks > peak), peak + at])
    new, reach = take(strip, source, peaks), int(0.12 * strip.fs)
    new.x[:, seam : seam + length] += [hiss(lead, rng, length) for lead in strip.x]
    for place in peak + at:
        new.x[:, (place + lags).clip(0, len(source) - 1)] += beat * np.exp(rng.normal(0, 0.08))
        new.beats[place - reach : place + reach] = Beat.PACED if is_paced else Beat.V
    if len(at) > 2 and is_slow:
        new.rhythms[peak + at[0] : peak + at[-1]] = Rhythm.OTHER
    return new
