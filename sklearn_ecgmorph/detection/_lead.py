"""One lead made ready for detection: gaps bridged, and at a working rate."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import resample_poly

from .._input.lead_off import mark_lead_off
from .._input.samples import true_runs
from .._numeric.compile import kernel
from .._numeric.fir import copy_span, correlate, dot

# The working rate is the first from here up that an integer factor reaches.
_MIN_WORKING_RATE = 110.0
# A lead that is off for this long counts as a gap.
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
def _decimate(x: np.ndarray, factor: int, level: float, out: np.ndarray) -> float:
    """Keep every ``factor``-th sample of a triangular average, which has zeros at the aliases.

    ``level`` is taken off. Returns the result's RMS, NaN if ``x`` has any.
    """
    taps = np.empty(2 * factor - 1)
    for k in range(len(taps)):
        taps[k] = factor - abs(k + 1 - factor)
    smooth, samples = np.empty(_BLOCK * factor), np.empty(_BLOCK * factor + len(taps) - 1)
    offset, energy = factor * factor * level, 0.0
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
    # An offset would use up the digits of float32.
    probes = np.sort(samples[:: len(samples) // 16 + 1])
    level = probes[len(probes) // 2]
    if fs >= _MIN_WORKING_RATE:
        factor = int(fs / _MIN_WORKING_RATE)
        working = np.empty(-(-len(samples) // factor))
        return working, fs / factor, _decimate(samples, factor, level, working)
    factor = int(np.ceil(_MIN_WORKING_RATE / fs))
    working = resample_poly(samples - level, factor, 1, padtype="edge")
    working = working[: (len(samples) - 1) * factor + 1]
    return working, fs * factor, working.std()


def prepare_lead(x: np.ndarray, fs: float) -> Lead | None:
    """Bridge NaN and flat stretches with straight lines. Return None if nothing else is there."""
    samples = np.require(x, np.float64, ["C", "W", "A", "E"])
    missing, gaps = np.zeros(len(samples), bool), np.zeros((0, 2), np.int64)
    has_flat = mark_lead_off(samples, round(_FLAT_DURATION * fs), missing)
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
