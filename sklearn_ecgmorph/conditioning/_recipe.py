"""The conditioner's steps on one block of one lead."""

from dataclasses import dataclass, field
from queue import Empty, SimpleQueue

import numpy as np

from ..detection import detect_r_peaks
from ._baseline import Baseline
from ._impulses import find_impulses, replace_impulses, spare_beats
from ._mains import remove_mains
from ._prediction import predict_beats
from ._scratch import Scratch
from ._shrinkage import shrink

# In its own model, a sample counts as much as this many similar beats.
_OWN_WEIGHT = 0.91
# The first pass only serves the baseline and the alignment, for which a few beats suffice.
_PASSES, _FIRST_REACH = 2, 10
# A shorter run, in seconds, only has its median taken off.
_MIN_DURATION = 0.3
_EXTENSION = 3.0


@dataclass(frozen=True)
class Recipe:
    """Checked parameters. ``scaled_fs`` counts samples per second of a human-sized heartbeat."""

    fs: float
    scaled_fs: float
    frequencies: list[float]
    remove_impulses: bool
    reach: int
    strength: float
    drift_tolerance: float
    _idle: SimpleQueue[Scratch] = field(default_factory=SimpleQueue)

    def __call__(self, rows: np.ndarray, out: np.ndarray) -> None:
        try:
            scratch = self._idle.get_nowait()
        except Empty:
            scratch = Scratch()
        for x, result in zip(rows, out, strict=True):
            centred = np.subtract(x, np.median(x[:: len(x) // 99 + 1].astype(float)), dtype=float)
            unit = np.abs(np.diff(centred)).sum() / len(x)
            if unit and len(x) >= _MIN_DURATION * self.scaled_fs:
                # With the unit divided out, float32 is enough.
                scaled = self._condition((centred / unit).astype(np.float32), scratch)
                np.multiply(scaled, unit, centred, dtype=float)
            result[:] = centred
        self._idle.put(scratch)

    def _condition(self, raw: np.ndarray, scratch: Scratch) -> np.ndarray:
        fs = self.scaled_fs
        remove_mains(raw, self.fs, self.frequencies)
        impulses = find_impulses(raw, fs) if self.remove_impulses else None
        peaks = detect_r_peaks(impulses.cleaned if impulses else raw, fs)
        x = spare_beats(raw, impulses, peaks, fs) if impulses else raw

        # Beats are alike only once levelled, and the baseline shows only once they are taken out.
        baseline, positions = Baseline(x, fs), peaks.astype(float)
        for remaining in reversed(range(_PASSES)):
            levelled = x - baseline.samples
            reach = min(self.reach, _FIRST_REACH) if remaining else self.reach
            others, support, positions = predict_beats(levelled, positions, fs, reach, scratch)
            own = _OWN_WEIGHT / (_OWN_WEIGHT + support)
            baseline.refit(x - others, others + own * (levelled - others), own)
            if remaining and impulses and impulses.are_dense.any():
                x = replace_impulses(raw, x, baseline.samples + others, impulses, fs)

        model = others + own * (x - baseline.samples - others)
        # At the ends the drift goes on as it came, since a mirror would put a kink in it.
        extra = round(_EXTENSION * fs)
        drift = np.pad(baseline.samples - baseline.slowest(), extra, "reflect", reflect_type="odd")
        parts = x - model - baseline.samples, model, own, baseline.ecg_power()
        rest, shapes, shares, power = (np.pad(part, extra, "reflect") for part in parts)
        result = shrink(
            rest + drift, shapes, shares, power, fs, self.strength, self.drift_tolerance, scratch
        )
        return result[extra:-extra] - baseline.pq_level(model, peaks)
