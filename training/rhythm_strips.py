"""Random strips of the records in rhythm_records.py, given new rhythms and recorded noise."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from .distortions import burst, log_uniform, noise
from .records import recorded_noise
from .rhythm_records import (
    ANY,
    NOT_VENTRICULAR,
    SUPRAVENTRICULAR,
    Beat,
    Rhythm,
    mark_runs,
    records_of,
)

# In seconds from a peak: where its complex has ended, and where its P wave lies.
QRS_END, P_WAVE = 0.07, (-0.27, -0.06)


def take(strip, at, peaks, x=None):
    """Return the strip's samples `at`, or `x` with the truth of those samples."""
    x = strip.x[:, at] if x is None else x
    return replace(strip, x=x, peaks=peaks, beats=strip.beats[at], rhythms=strip.rhythms[at])


def cut(strip, rng, seconds):
    """Return a stretch, often one with an ectopic beat or a ventricular rhythm."""
    n = min(int(seconds * strip.fs), len(strip.beats))
    start = rng.integers(len(strip.beats) - n + 1)
    rare = rng.choice([Beat.S, Beat.V, Beat.F, 0, 0], p=[0.25, 0.2, 0.05, 0.25, 0.25])
    places = strip.peaks[strip.beats[strip.peaks] == rare]
    ventricular = np.flatnonzero(strip.rhythms[::100] & NOT_VENTRICULAR == 0)
    if rng.random() < 0.3 and len(ventricular):
        places = 100 * ventricular
    if len(places):
        start = np.clip(rng.choice(places) - rng.integers(n), 0, len(strip.beats) - n)
    inside = (strip.peaks >= start) & (strip.peaks < start + n)
    return take(strip, np.arange(start, start + n), strip.peaks[inside] - start)


def choose_leads(strip, rng, count):
    """Return some of the leads, or new ones between them."""
    x = strip.x[rng.permutation(len(strip.x))[: max(count, 2)]]
    if len(x) == 2 and rng.random() < 0.4:
        x = (np.eye(2) + rng.normal(0, 0.7, (2, 2))).astype("f4") @ x
    return replace(strip, x=x[:count])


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
    depth = rng.uniform(0.02, 0.25) * min(usual / strip.fs, 1) ** 2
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
    bare = without_p_waves(replace(strip, peaks=strip.peaks[is_sinus])).x
    return replace(strip, x=bare + rng.uniform(0, 0.3) * (strip.x - bare))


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


def ventricular_runs(strip, rng, donors):
    """Put runs of one ventricular beat between the beats: the strip's own, or another patient's."""
    usable, classes = cycles(strip)
    own = usable[classes[usable] == Beat.V]
    donor = strip if len(own) and rng.random() < 0.8 else donors[rng.integers(len(donors))]
    if len(usable) < 5 or not len(peaks := donor.peaks[donor.beats[donor.peaks] == Beat.V]):
        return strip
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


def add_noise(strip, rng, recorded):
    """Add noise to one lead or to all, throughout or in a burst. Enough of it hides the truth."""
    n, strength = len(strip.beats), log_uniform(rng, 0.06, 4)
    envelope = strength * (burst(rng, n, strip.fs) if rng.random() < 0.4 + 0.15 * strength else 1)
    is_hit = (np.arange(len(strip.x)) == rng.integers(len(strip.x))) | (rng.random() < 0.55)
    # Leads that share an electrode share its noise.
    sources = np.array([noise(rng, recorded, n, strip.fs) for _ in strip.x])
    added = rng.normal(0, 0.8, (len(strip.x),) * 2) @ sources if rng.random() < 0.5 else sources
    x = strip.x + (is_hit[:, None] * heights(strip) * envelope * added).astype("f4")
    is_hidden = is_hit.all() & (envelope * np.ones(n) > 0.6)
    rhythms = strip.rhythms | is_hidden * np.uint8(Rhythm.UNREADABLE)
    # Among loud false beats, any supraventricular rhythm may as well be called sinus.
    rhythms |= (is_hidden & (rhythms & SUPRAVENTRICULAR > 0)) * np.uint8(Rhythm.SINUS)
    beats = np.where(
        strip.beats == Beat.V, strip.beats | is_hidden * np.uint8(Beat.ARTEFACT), strip.beats
    )
    return replace(strip, x=x, rhythms=rhythms, beats=beats)


def noise_alone(strip, rng, recorded):
    """Replace all leads by noise, from some moment to another."""
    n = len(strip.beats)
    is_noise = burst(rng, n, strip.fs) > 0 if rng.random() < 0.6 else np.ones(n, bool)
    is_faint = rng.random() < 0.35
    sizes = (0.01, 0.2) if is_faint else (0.3, 5)
    added = [noise(rng, recorded, n, strip.fs) * log_uniform(rng, *sizes) for _ in strip.x]
    if not is_faint and rng.random() < 0.35:
        # It drives the amplifier from rail to rail.
        swings = atrial_waves(rng, (1, n), strip.fs, False, rng.uniform(1.5, 5))
        added = np.multiply(added, 4) + rng.uniform(0, 20) * swings
        added = added.clip(-1, 1) * rng.uniform(1, 3)
    x = np.where(is_noise, strip.x[:, is_noise.argmax(), None] + heights(strip) * added, strip.x)
    beats = np.where(is_noise, np.uint8(Beat.ARTEFACT), strip.beats)
    rhythms = np.where(is_noise, np.uint8(Rhythm.UNREADABLE), strip.rhythms)
    return replace(strip, x=x.astype("f4"), beats=beats, rhythms=rhythms, is_true_alarm=False)


def add_tremor(strip, rng):
    """Add a rhythmic artefact, as of brushing teeth, which looks ventricular but for the beats."""
    waves = atrial_waves(rng, strip.x.shape, strip.fs, rng.random() < 0.4, rng.uniform(1.5, 7))
    envelope = log_uniform(rng, 0.5, 3) * burst(rng, len(strip.beats), strip.fs)
    is_hit = (np.arange(len(strip.x)) == 0) | (rng.random() < 0.25)
    waves = np.sign(waves) * np.abs(waves) ** rng.choice([1, 1, 2])
    x = strip.x + (is_hit[:, None] * heights(strip) * envelope * waves).astype("f4")
    is_hidden = is_hit.all() & (envelope > 0.3)
    rhythms = strip.rhythms | is_hidden * np.uint8(Rhythm.UNREADABLE)
    # Where it dwarfs the beats in all leads, nothing tells it from a ventricular rhythm.
    is_drowned = is_hidden & (envelope > 1.5)
    beats, rhythms = (np.where(is_drowned, np.uint8(ANY), own) for own in (strip.beats, rhythms))
    return replace(strip, x=x, beats=beats, rhythms=rhythms)


def add_motion(strip, rng, recorded):
    """Add recorded electrode motion to all leads, whose swings pass most easily for beats."""
    n, speed = len(strip.beats), 360 / strip.fs * np.exp(rng.normal(0, 0.15))
    at = rng.integers(len(recorded["em"]), size=(len(strip.x), 1)) + speed * np.arange(n)
    motion = recorded["em"].take(at.astype(int), mode="wrap")
    motion = (motion - motion.mean(axis=1, keepdims=True)) / recorded["em"][:99_999].std()
    x = strip.x + (log_uniform(rng, 0.15, 0.9) * heights(strip) * motion).astype("f4")
    return replace(strip, x=x, rhythms=strip.rhythms | np.uint8(Rhythm.UNREADABLE))


def filter_as_monitor(strip, rng):
    band = log_uniform(rng, 0.1, 1.5), min(log_uniform(rng, 20, 60), 0.45 * strip.fs)
    x = np.nan_to_num(strip.x - strip.x[:, :1])
    return replace(strip, x=signal.lfilter(*signal.butter(2, band, "band", fs=strip.fs), x))


def spoil_a_lead(strip, rng):
    """Clip a lead, or lose a part of it."""
    x = strip.x.copy()
    if rng.random() < 0.5 or len(x) == 1:
        reaches = heights(strip)[0] * rng.uniform(0.4, 1.2, 2) * [-1, 1]
        x[0] = x[0].clip(*(np.median(np.nan_to_num(x[0])) + reaches))
    else:
        x[0, burst(rng, x.shape[1], strip.fs) > 0] = np.nan
    return replace(strip, x=x)


def draw_strip(record, rng, seconds, change, donors, recorded):
    """Return a stretch of a record, with the new rhythm that `change` gives it, if any."""
    n_leads = rng.choice([1, 2])
    strip = choose_leads(cut(record, rng, max(seconds, 60)), rng, n_leads)
    if change is not None and len(strip.peaks) > 5:
        strip = change(strip, rng, donors) if change is ventricular_runs else change(strip, rng)
    if not strip.is_true_alarm:
        strip = cut(strip, rng, seconds)
    if rng.random() < 0.1:
        strip = hide_p_waves(strip, rng)
    if rng.random() < 0.12:
        strip = widen_complexes(strip, rng)
    # The limit of 100 a minute must stay where it is.
    has_vt = (strip.rhythms == Rhythm.VT).any() or strip.is_true_alarm
    spread = 0.1 + 0.12 * np.mean(strip.rhythms == Rhythm.VF)
    strip.fs *= np.exp(rng.uniform(-0.04, 0.2) if has_vt else rng.normal(0, spread))
    distortions = {
        lambda strip, rng: add_noise(strip, rng, recorded): 0.38,
        lambda strip, rng: add_motion(strip, rng, recorded): 0.09,
        lambda strip, rng: noise_alone(strip, rng, recorded): 0.06,
        add_tremor: 0.08,
        filter_as_monitor: 0.2,
        spoil_a_lead: 0.06,
    }
    for distort, chance in distortions.items():
        if rng.random() < chance and len(strip.beats) > 2 * strip.fs:
            strip = distort(strip, rng)
    return strip


def read_records(databases):
    return {database: records_of(database) for database in databases}


def draw_strips(records, count, shares, seconds, changes, seed):
    """Yield strips, given the chance of each database, of each length and of each new rhythm."""
    rng, recorded = np.random.default_rng(seed), recorded_noise()
    holters = records["mitdb"] + records["svdb"]
    donors = [one for one in holters if (one.beats[one.peaks] == Beat.V).sum() > 10]
    for _ in range(count):
        own = records[choose(shares, rng)]
        record = own[rng.integers(len(own))]
        yield draw_strip(record, rng, choose(seconds, rng), choose(changes, rng), donors, recorded)


def choose(chances, rng):
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]
