"""One lead made ready for detection: gaps bridged, and at a working rate."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import resample_poly

from ..morphology._compile import kernel
from ..morphology._samples import true_runs

# The working rate is the first from here up that an integer factor reaches.
_MIN_WORKING_RATE = 110.0
# A constant stretch this long is a lead that is off, and counts as a gap.
_FLAT_DURATION = 1.0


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
def _mark_flat(x: np.ndarray, min_length: int, missing: np.ndarray) -> None:
    stop = 0
    # Every long enough run holds one of these probes.
    for probe in range(0, len(x), min_length):
        if probe >= stop:
            start, stop = probe, probe + 1
            while start > 0 and x[start - 1] == x[probe]:
                start -= 1
            while stop < len(x) and x[stop] == x[probe]:
                stop += 1
            if stop - start >= min(min_length, len(x)):
                missing[start:stop] = True


def _decimate(x: np.ndarray, factor: int) -> np.ndarray:
    """Keep every ``factor``-th sample of a triangular average, which has zeros at the aliases."""
    taps = (factor - np.abs(np.arange(1.0 - factor, factor))) / factor**2
    out = np.empty(-(-len(x) // factor))
    _strided_average(x, taps, factor, out)
    return out


@kernel
def _strided_average(x: np.ndarray, taps: np.ndarray, factor: int, out: np.ndarray) -> None:
    half, last = len(taps) // 2, len(x) - 1
    for i in range(len(out)):
        total, first = 0.0, i * factor - half
        if first >= 0 and first + 2 * half <= last:
            for k in range(len(taps)):
                total += taps[k] * x[np.uint64(first + k)]
        else:
            for k in range(len(taps)):
                total += taps[k] * x[min(max(first + k, 0), last)]
        out[i] = total


def prepare_lead(x: np.ndarray, fs: float) -> Lead | None:
    """Bridge NaN and flat stretches with straight lines. Return None if nothing else is there."""
    samples = np.require(x, np.float64, "CWAE")
    missing = np.isnan(samples)
    _mark_flat(samples, round(_FLAT_DURATION * fs), missing)
    gaps = np.zeros((0, 2), np.int64)
    if missing.any():
        if missing.all():
            return None
        gaps = true_runs(missing)
        banks = np.unique(gaps - [1, 0])
        banks = banks[(banks >= 0) & (banks < len(samples))]
        samples = samples.copy()
        samples[missing] = np.interp(np.flatnonzero(missing), banks, samples[banks])
    if fs >= _MIN_WORKING_RATE:
        factor = int(fs / _MIN_WORKING_RATE)
        working, rate = _decimate(samples, factor), fs / factor
    else:
        factor = int(np.ceil(_MIN_WORKING_RATE / fs))
        working = resample_poly(samples - samples.mean(), factor, 1, padtype="edge")
        working, rate = working[: (len(samples) - 1) * factor + 1], fs * factor
    # With the unit divided out, powers neither overflow nor underflow in float32.
    working -= working[0]
    working *= 1 / (np.ptp(working) or 1)
    return Lead(samples, fs, gaps, working, rate)
