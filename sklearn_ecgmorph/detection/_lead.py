"""One lead made ready for detection: gaps bridged, and at a working rate."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import resample_poly

from ..morphology._compile import kernel
from ..morphology._samples import true_runs
from ._fir import copy_span, correlate, dot

# The working rate is the first from here up that an integer factor reaches.
_MIN_WORKING_RATE = 110.0
# A constant stretch this long is a lead that is off, and counts as a gap.
_FLAT_DURATION = 1.0
_BLOCK = 256


@dataclass(frozen=True)
class Lead:
    """A lead without NaN. Rates are in samples per second of a human-sized heartbeat."""

    samples: np.ndarray
    fs: float
    gaps: np.ndarray  # (n_gaps, 2): start and stop in `samples`
    working: np.ndarray
    rate: float

    @property
    def stride(self) -> float:
        """Samples per working sample."""
        return self.fs / self.rate

    def is_present(self, indices: np.ndarray) -> np.ndarray:
        """Tell which sample indices lie outside the gaps."""
        return self.gaps.ravel().searchsorted(indices, "right") % 2 == 0


@kernel
def _mark_flat(x: np.ndarray, min_length: int, missing: np.ndarray) -> bool:
    """Mark the constant runs, and tell whether there are any."""
    stop, found = 0, False
    # Every long enough run holds one of these probes.
    for probe in range(0, len(x), min_length):
        if probe >= stop:
            start, stop = probe, probe + 1
            while start > 0 and x[start - 1] == x[probe]:
                start -= 1
            while stop < len(x) and x[stop] == x[probe]:
                stop += 1
            if stop - start >= min(min_length, len(x)):
                found = True
                for i in range(start, stop):
                    missing[i] = True
    return found


@kernel
def _decimate(x: np.ndarray, factor: int, out: np.ndarray) -> float:
    """Keep every ``factor``-th sample of a triangular average, which has zeros at the aliases.

    The first sample is taken off. Returns the result's RMS, NaN if ``x`` has any.
    """
    taps = np.empty(2 * factor - 1)
    for k in range(len(taps)):
        taps[k] = factor - abs(k + 1 - factor)
    smooth, samples = np.empty(_BLOCK * factor), np.empty(_BLOCK * factor + len(taps) - 1)
    offset, energy = factor * factor * x[0], 0.0
    for start in range(0, len(out), _BLOCK):
        first = (start - 1) * factor + 1
        if first >= 0 and first + len(samples) <= len(x):
            correlate(x[first:], taps, smooth)
        else:
            copy_span(x, first, samples)
            correlate(samples, taps, smooth)
        block = out[start : start + _BLOCK]
        for i in range(len(block)):
            block[i] = smooth[np.uint64(i * factor)] - offset
        energy += dot(block, block)
    return np.sqrt(energy / len(out))


def _to_working_rate(samples: np.ndarray, fs: float) -> tuple[np.ndarray, float, float]:
    """Return the samples at the working rate, that rate, and their RMS."""
    if fs >= _MIN_WORKING_RATE:
        factor = int(fs / _MIN_WORKING_RATE)
        working = np.empty(-(-len(samples) // factor))
        return working, fs / factor, _decimate(samples, factor, working)
    factor = int(np.ceil(_MIN_WORKING_RATE / fs))
    working = resample_poly(samples - samples.mean(), factor, 1, padtype="edge")
    working = working[: (len(samples) - 1) * factor + 1]
    return working, fs * factor, working.std()


def prepare_lead(x: np.ndarray, fs: float) -> Lead | None:
    """Bridge NaN and flat stretches with straight lines. Return None if nothing else is there."""
    samples = np.require(x, np.float64, ["C", "W", "A", "E"])
    missing, gaps = np.zeros(len(samples), bool), np.zeros((0, 2), np.int64)
    has_flat = _mark_flat(samples, round(_FLAT_DURATION * fs), missing)
    working, rate, magnitude = _to_working_rate(samples, fs)
    if has_flat or np.isnan(magnitude):
        missing |= np.isnan(samples)
        if missing.all():
            return None
        gaps = true_runs(missing)
        banks = np.union1d(gaps[:, 0] - 1, gaps[:, 1])
        banks = banks[(banks >= 0) & (banks < len(samples))]
        samples = samples.copy()
        samples[missing] = np.interp(np.flatnonzero(missing), banks, samples[banks])
        working, rate, magnitude = _to_working_rate(samples, fs)
    # With the unit divided out, powers neither overflow nor underflow in float32.
    scaled = np.multiply(working, 1 / (magnitude or 1), out=np.empty(len(working), np.float32))
    return Lead(samples, fs, gaps, scaled, rate)
