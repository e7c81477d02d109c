"""Giving a strip rhythms and beats of which the records hold too few."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .distortions import log_uniform
from .rhythm_records import SAME_BEAT, Beat, Rhythm, mark_runs
from .splicing import cycles, heights, insert_run, sinus_cycles, splice

# In seconds from a peak.
P_WAVE = -0.27, -0.06


def more_ectopy(strip, rng):
    """Draw the strip's cycles anew by a random Markov chain: runs, bigeminy, a slow sinus node."""
    usable, classes = cycles(strip)
    kinds = [kind for kind in (Beat.N, Beat.S, Beat.V) if (classes[usable] == kind).any()]
    if len(kinds) < 2 or (strip.rhythms == Rhythm.AF).any():
        return strip
    pools = {}
    for before in kinds:
        for after in kinds:
            pool = usable[classes[usable] == after]
            exact = pool[classes[pool - 1] == before]
            # The T wave in a cycle is that of the beat before it.
            pool = (
                exact if len(exact) else pool[(classes[pool - 1] == Beat.V) == (before == Beat.V)]
            )
            pools[before, after] = pool
    chances = rng.dirichlet([0.5] * len(kinds), len(kinds)) * 0.9 + 0.1 * np.eye(len(kinds))[0]
    if rng.random() < 0.2:
        chances = 0.03 * chances + 0.97 * np.eye(len(kinds))
    chosen, kind = [], 0
    for draw in rng.random((len(strip.peaks), 2)):
        following = min(chances[kind].cumsum().searchsorted(draw[0]), len(kinds) - 1)
        if len(pool := pools[kinds[kind], kinds[following]]):
            chosen.append(pool[int(draw[1] * len(pool))])
            kind = following
    if len(chosen) < 5:
        return strip
    chosen = np.array(chosen)
    lengths = (strip.peaks[chosen] - strip.peaks[chosen - 1]).astype(float)
    is_normal = classes[chosen] == Beat.N
    if rng.random() < 0.7:
        # Real rates change slowly, and those of cycles drawn from a long strip do not.
        for pair in {*zip(classes[chosen - 1], classes[chosen], strict=True)}:
            own = (classes[chosen - 1] == pair[0]) & (classes[chosen] == pair[1])
            lengths[own] = np.median(lengths[own]) ** 0.7 * lengths[own] ** 0.3
    if rng.random() < 0.4:
        lengths[is_normal] *= rng.uniform(1, 2.3) * np.exp(
            rng.normal(0, rng.uniform(0, 0.2), is_normal.sum())
        )
    new = splice(strip, rng, chosen, lengths)
    new.rhythms[:] = Rhythm.SINUS
    return mark_runs(new)


def lone_ectopic_beats(strip, rng, donors):
    """Add ventricular beats, interpolated or before a pause, and atrial ones after any beat."""
    if len(pool := sinus_cycles(strip)) < 4:
        return strip
    beat, lags = ventricular_beat(strip, rng, donors)
    count, usual = max(len(pool), 30), rng.uniform(0.7, 1.4) * strip.fs
    breathing = rng.uniform(0, 0.08) * np.sin(rng.uniform(0.5, 1.8) * np.arange(count))
    sinus = usual * (1 + breathing + rng.normal(0, 0.015, count))

    coupling = max(rng.uniform(0.35, 0.75) * usual, 0.4 * strip.fs)
    has_v = rng.random(count) < rng.uniform(0, 0.25)
    undisturbed = sinus * rng.uniform(1, 1.15, count)
    is_interpolated = has_v & (undisturbed > coupling + 0.4 * strip.fs) & (rng.random() < 0.8)
    cut_short = has_v * coupling + sinus * rng.uniform(0.6, 0.85, count)
    is_early = rng.random(count) < np.where(has_v, 0.4 * (cut_short > 1.3 * usual), 0.08)
    is_early &= ~is_interpolated
    resumed = sinus * (1 + np.roll(is_early, 1) * rng.uniform(0, 0.25))
    cases = [is_interpolated, is_early, has_v]
    lengths = np.select(cases, [undisturbed, cut_short, 2 * sinus], resumed)
    new = splice(strip, rng, np.resize(pool, count), lengths)

    new = scale_p_waves(new, new.peaks[is_early], rng.uniform(-1, 0.6))
    places, reach = new.peaks[:-1][has_v[1:]] + int(coupling), int(SAME_BEAT * new.fs)
    for place in places:
        new.x[:, (place + lags).clip(0, len(new.beats) - 1)] += beat
        new.beats[place - reach : place + reach] = Beat.V
    for peak in new.peaks[is_early]:
        new.beats[peak - reach : peak + reach] = Beat.S
    return replace(new, peaks=np.sort(np.r_[new.peaks, places]))


def in_turns(rng, count, *mean_lengths):
    """Return stretches of False and True by turns, given the range of each one's mean length."""
    means = [log_uniform(rng, *ends) for ends in mean_lengths]
    lengths = rng.geometric(1 / np.resize(means, count))
    return np.resize([False, True], count).repeat(lengths)[:count]


def sinus_arrhythmia(strip, rng):
    """Change the sinus rate with breathing, at times with blocked beats or an arrest."""
    if len(pool := sinus_cycles(strip)) < 4:
        return strip
    chosen = np.resize(pool, max(len(pool), 40))
    usual = np.median(strip.peaks[pool] - strip.peaks[pool - 1]) * np.exp(rng.normal(0, 0.25))
    phase = np.cumsum(np.abs(rng.normal(log_uniform(rng, 0.15, 1.8), 0.2, len(chosen))))
    depth = rng.uniform(0.02, 0.32) * min(usual / strip.fs, 1) ** 2
    lengths = usual * np.exp(depth * (np.sin(phase) + rng.normal(0, 0.2, len(chosen))))
    kind = rng.choice(["breathing", "block", "arrest"], p=[0.6, 0.3, 0.1])
    if kind == "block":
        lengths = usual**0.7 * lengths**0.3 * (1 + in_turns(rng, len(chosen), (2, 20), (1, 4)))
    elif kind == "arrest":
        lengths[rng.random(len(chosen)) < 0.05] *= rng.uniform(1.7, 4)
    new = splice(strip, rng, chosen, np.maximum(lengths, 0.33 * strip.fs))
    new.rhythms[:] = Rhythm.SINUS | Rhythm.OTHER * (kind != "breathing")
    return new


def premature_beats(strip, rng):
    """Let many beats of a sinus rhythm come early. It is then irregular, but has its P waves."""
    if len(pool := sinus_cycles(strip)) < 4:
        return strip
    chosen = np.resize(pool, max(len(pool), 30))
    usual = np.median(strip.peaks[pool] - strip.peaks[pool - 1]) * np.exp(rng.normal(0, 0.15))
    is_early = rng.random(len(chosen)) < rng.uniform(0.1, 0.5)
    early = rng.uniform(0.5, 0.8) + rng.normal(0, rng.uniform(0, 0.12), len(chosen))
    late = 1 + np.roll(is_early, 1) * rng.uniform(0, rng.uniform(0.1, 0.5), len(chosen))
    shares = np.where(is_early, early, late) * np.exp(rng.normal(0, 0.04, len(chosen)))
    new = splice(strip, rng, chosen, np.maximum(usual * shares, 0.33 * strip.fs))
    new.rhythms[:], new.beats[new.beats == Beat.N] = Rhythm.SINUS, Beat.N | Beat.S
    return new


def without_p_waves(strip):
    is_p = np.zeros(len(strip.beats), bool)
    for peak in strip.peaks:
        is_p[
            max(peak + int(P_WAVE[0] * strip.fs), 0) : max(peak + int(P_WAVE[1] * strip.fs), 0)
        ] = 1
    kept, at = np.flatnonzero(~is_p), np.arange(len(is_p))
    return replace(strip, x=np.array([np.interp(at, kept, lead[kept]) for lead in strip.x], "f4"))


def scale_p_waves(strip, peaks, gain):
    """Multiply the P waves before some of the peaks."""
    bare = without_p_waves(replace(strip, peaks=peaks)).x
    return replace(strip, x=bare + gain * (strip.x - bare))


def atrial_runs(strip, rng):
    """Interrupt a sinus rhythm, often a slow one, with runs from an atrial focus."""
    if len(pool := sinus_cycles(strip)) < 4:
        return strip
    chosen = np.resize(pool, max(len(pool), 60))
    is_early = in_turns(rng, len(chosen), (1, 5), (1.5, 8))
    early = rng.uniform(0.36, 0.85)
    late = np.clip(early * rng.uniform(1.3, 3.5), 0.7, 2.6)
    spreads = np.where(is_early, rng.uniform(0.01, 0.07), rng.uniform(0.02, 0.12 * late))
    seconds = np.where(is_early, early, late) * np.exp(rng.normal(0, spreads))

    both = replace(strip, x=np.vstack([strip.x, without_p_waves(strip).x]))
    new = splice(both, rng, chosen, seconds * strip.fs)
    whole, bare = np.split(new.x, 2)
    is_of_focus = is_early[(new.peaks[:-1] + 0.15 * new.fs).searchsorted(np.arange(len(new.beats)))]
    p_waves = (whole - bare) * np.where(is_of_focus, rng.uniform(-1, 0.4, (len(bare), 1)), 1)
    new.beats[is_of_focus & (new.beats == Beat.N)] = Beat.S
    new.rhythms[:] = Rhythm.SINUS | Rhythm.OTHER * is_of_focus
    return replace(new, x=(bare + p_waves).astype("f4"))


def hide_p_waves(strip, rng):
    """Make the P waves of a sinus rhythm faint, lest their absence alone should mean flutter."""
    if (strip.rhythms & Rhythm.AF).any() or len(strip.peaks) < 2:
        return strip
    has_room = np.diff(strip.peaks, prepend=0) > 0.55 * strip.fs
    is_sinus = has_room & (strip.beats[strip.peaks] == Beat.N)
    return scale_p_waves(strip, strip.peaks[is_sinus], rng.uniform(0, 0.3))


def atrial_waves(rng, shape, fs, is_flutter, hertz):
    """Return a saw tooth of wandering pace and size (Stridh and Sornmo 2001), about 1 high."""

    def wander(seconds):
        knots = rng.normal(size=int(shape[1] / fs / seconds) + 2)
        return np.interp(np.arange(shape[1]) / fs / seconds, np.arange(len(knots)), knots)

    phase = 2 * np.pi * np.cumsum(hertz + (0 if is_flutter else 1.2) * wander(0.2)) / fs
    waves = [
        sum(
            rng.uniform(0.2, 1) ** k / (k + 1) * np.sin((k + 1) * phase + rng.uniform(0, 7))
            for k in range(3)
        )
        * np.exp((0.05 if is_flutter else 0.5) * wander(0.4))
        for _ in range(shape[0])
    ]
    return np.array(waves, "f4") / 2


def new_atrial_rhythm(strip, rng):
    """Take the P waves out of a sinus rhythm: for fibrillation, flutter, or a junctional rhythm."""
    pool = sinus_cycles(strip)
    pool = pool[strip.peaks[pool] - strip.peaks[pool - 1] > 0.68 * strip.fs]
    if len(pool) < 4:
        return strip
    chosen, hertz = np.resize(pool, max(len(pool), 26)), rng.uniform(4, 8)
    kind = rng.choice(["fibrillation", "flutter", "junctional", "block"], p=[0.52, 0.3, 0.09, 0.09])
    if kind == "fibrillation":
        spread = rng.uniform(0.2, 0.6) * rng.normal(size=len(chosen))
        seconds = log_uniform(rng, 0.38, 1.2) * (0.5 + 0.5 * np.exp(spread))
    elif kind == "flutter":
        hertz, least = rng.uniform(3.8, 5.5), rng.choice([2, 2, 3, 4])
        seconds = (least + rng.integers(rng.choice([1, 1, 2, 3]), size=len(chosen))) / hertz
    else:
        seconds = rng.uniform(0.9, 1.9) * np.exp(rng.normal(0, 0.01, len(chosen)))
    new = splice(without_p_waves(strip), rng, chosen, seconds * strip.fs)
    sizes = heights(new) * np.exp(rng.normal(0, 0.4, (len(new.x), 1)))
    if kind == "block":
        pulses = np.zeros(len(new.beats), "f4")
        pulses[rng.integers(99) :: int(rng.uniform(0.5, 0.85) * new.fs)] = 0.05 * new.fs
        new.x += rng.uniform(0.06, 0.2) * sizes * ndimage.gaussian_filter1d(pulses, 0.02 * new.fs)
    elif kind != "junctional":
        size = log_uniform(rng, *((0.07, 0.35) if kind == "flutter" else (0.01, 0.15)))
        new.x += size * sizes * atrial_waves(rng, new.x.shape, new.fs, kind == "flutter", hertz)
    new.rhythms[:] = Rhythm.OTHER if kind in ("junctional", "block") else Rhythm.AF
    return new


def ventricular_beat(strip, rng, donors):
    """Return a ventricular beat for the strip, its own or another patient's, and its lags."""
    usable, classes = cycles(strip)
    own = usable[classes[usable] == Beat.V]
    donor = strip if len(own) and rng.random() < 0.8 else donors[rng.integers(len(donors))]
    peaks = donor.peaks[donor.beats[donor.peaks] == Beat.V]
    fs, width = strip.fs, np.exp(rng.normal(0.1, 0.2))
    lags = np.arange(-int(0.12 * width * fs), int(0.44 * width * fs))
    source, leads = rng.choice(peaks) + lags * donor.fs / fs / width, np.arange(len(strip.x))
    beat = np.nan_to_num(
        donor.x[leads % len(donor.x)].take(source.astype(int), axis=1, mode="clip")
    )
    beat = beat - np.linspace(beat[:, 0], beat[:, -1], len(lags), axis=1)
    if rng.random() < 0.25:
        beat = ndimage.gaussian_filter1d(beat, rng.uniform(0.01, 0.05) * fs)
    if donor is not strip:
        sizes = rng.choice([-1, 1], (len(beat), 1)) * np.exp(rng.normal(0.2, 0.4, (len(beat), 1)))
        beat = sizes * heights(strip) * beat / (np.ptp(beat, axis=1, keepdims=True) + 1e-3)
    return beat, lags


def fusion_beats(strip, rng, donors):
    """Let a ventricular focus take over a part of some sinus beats, which keep their P waves."""
    if len(pool := sinus_cycles(strip)) < 4:
        return strip
    beat, lags = ventricular_beat(strip, rng, donors)
    x, beats, seconds = np.nan_to_num(strip.x), strip.beats.copy(), lags / strip.fs
    after_p_wave, is_complex = np.interp(seconds, [-0.09, -0.05], [0, 1]), np.abs(seconds) < 0.08
    usual_share, usual_delay = rng.uniform(0.3, 0.6), rng.uniform(-0.03, 0.02)
    for peak in strip.peaks[pool[rng.random(len(pool)) < log_uniform(rng, 0.04, 0.25)]]:
        share = np.clip(rng.normal(usual_share, 0.1), 0.15, 0.8)
        delay = int(rng.normal(usual_delay, 0.008) * strip.fs)
        span = (peak + lags).clip(0, len(beats) - 1)
        conducted = x[:, span] - np.linspace(x[:, span[0]], x[:, span[-1]], len(span), axis=1)
        change = share * (ndimage.shift(beat, (0, delay), order=0) - after_p_wave * conducted)
        x[:, span] += change
        # A lead may hardly show the fusion, or hardly anything else.
        change_size, size = (np.abs(part[:, is_complex]).sum() for part in (change, conducted))
        allowed = Beat.F | Beat.N * int(change_size < 0.4 * size) | Beat.V * int(share > 0.6)
        beats[span[np.abs(seconds) < SAME_BEAT]] = allowed
    return replace(strip, x=x, beats=beats)


def ventricular_runs(strip, rng, donors):
    """Put runs of one ventricular beat between the beats."""
    if len(usable := cycles(strip)[0]) < 5:
        return strip
    fs, (beat, lags) = strip.fs, ventricular_beat(strip, rng, donors)
    interval, is_paced = log_uniform(rng, 0.26, 0.58), rng.random() < 0.12
    if is_slow := is_paced or rng.random() < 0.1:
        interval = rng.uniform(0.65, 1.1)
    if is_paced:
        beat[:, int(rng.uniform(0.03, 0.07) * fs)] += rng.normal(0, 0.7, len(beat)) * np.ptp(beat)
    most = 60 if is_paced else rng.choice([1, 2, 5, 10, 40, 100])
    n_runs = 1 + len(usable) // max(15, most // 2)
    for peak in np.sort(rng.choice(strip.peaks[usable], n_runs))[::-1]:
        count = rng.integers(most // 2, most) + 1
        steps = interval * np.exp(
            rng.normal(0, rng.choice([0.01, 0.04, 0.12]) * (not is_paced), count)
        )
        at = (np.cumsum(steps) * fs + rng.uniform(0, 0.15) * fs).astype(int)
        strip = insert_run(strip, peak, at, beat, lags, is_paced, is_slow, rng)
    return mark_runs(strip)


def widen_complexes(strip, rng):
    """Give all beats a bundle branch block, lest width alone should mean a ventricular beat."""
    if len(strip.peaks) < 3 or np.diff(strip.peaks).min() < 0.3 * strip.fs:
        return strip
    steps, end = np.arange(len(strip.beats)), rng.uniform(0.09, 0.17)
    knots, source = (
        strip.peaks[:, None] + np.multiply([-0.05, at, 0.24], strip.fs) for at in (end, 0.05)
    )
    at = steps + np.interp(steps, knots.ravel(), (source - knots).ravel(), 0, 0)
    x = np.array([np.interp(at, steps, lead) for lead in np.nan_to_num(strip.x)], "f4")
    # Its T wave points away from its complex.
    complexes = x - ndimage.uniform_filter1d(x, int(0.3 * strip.fs))
    complexes *= knots[:, :2].ravel().searchsorted(steps) % 2
    t_waves = np.roll(
        ndimage.gaussian_filter1d(complexes, 0.05 * strip.fs), int(0.27 * strip.fs), 1
    )
    return replace(strip, x=x - rng.uniform(0, 1.2) * t_waves)
