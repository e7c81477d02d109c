"""Spoiling a strip as recordings are spoilt, and widening its truth to match."""

from dataclasses import replace

import numpy as np
from scipy import signal

from .distortions import burst, log_uniform, noise
from .new_rhythms import atrial_waves
from .rhythm_records import ANY, SUPRAVENTRICULAR, Beat, Rhythm
from .splicing import heights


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
