"""The conditioner's steps on one block of one lead."""

from dataclasses import dataclass

import numpy as np

from ..detection import detect_r_peaks
from ._baseline import Baseline
from ._impulses import find_impulses, replace_impulses
from ._mains import remove_mains
from ._prediction import predict_beats
from ._shrinkage import shrink
from ._sparing import spare_beats

# In its own model, a sample counts as much as this many similar beats.
_OWN_WEIGHT = 0.91
# The first pass only serves the baseline and the alignment, for which a few beats suffice.
_FIRST_REACH = 10
# A shorter run, in seconds, only has its median taken off.
_MIN_DURATION = 0.3
# The bands start and stop this many seconds outside the signal.
_EXTENSION = 3.0
_KEPT_BYTES = 31 << 20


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

    def __call__(self, rows: np.ndarray, out: np.ndarray) -> None:
        # Once it has seen an array this large freed, glibc keeps a block's memory for the next
        # block. Paging it in anew would cost a sixth of the time.
        np.empty(_KEPT_BYTES, np.uint8)
        for x, result in zip(rows, out, strict=True):
            level = float(np.median(x[:: len(x) // 99 + 1].astype(float)))
            unit = float(np.abs(np.diff(x)).sum(dtype=float)) / len(x)
            if unit and len(x) >= _MIN_DURATION * self.scaled_fs:
                # With the unit divided out, float32 is enough.
                scaled = (np.subtract(x, level, dtype=float) / unit).astype(np.float32)
                np.multiply(self._condition(scaled), unit, result, dtype=float)
            else:
                np.subtract(x, level, result, dtype=float)

    def _predict(
        self, x: np.ndarray, baseline: Baseline, peaks: np.ndarray, is_final: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Refit the baseline. Return what other beats predict, the own share, and the peaks."""
        levelled, fs = x - baseline.samples, self.scaled_fs
        reach = self.reach if is_final else min(self.reach, _FIRST_REACH)
        others, support, aligned = predict_beats(levelled, peaks, fs, reach, is_final=is_final)
        own = _OWN_WEIGHT / (_OWN_WEIGHT + support)
        baseline.refit(x - others, others + own * (levelled - others), own)
        return others, own, aligned

    def _explain(self, raw: np.ndarray) -> tuple[list[np.ndarray], Baseline, np.ndarray]:
        """Return the remainder, the model and each sample's share in it; the drift; the peaks."""
        fs = self.scaled_fs
        impulses = find_impulses(raw, fs) if self.remove_impulses else None
        peaks = detect_r_peaks(impulses.cleaned if impulses else raw, fs)
        if impulses:
            spare_beats(raw, impulses, peaks, fs)
        x = impulses.cleaned if impulses else raw

        # Beats are alike only once levelled, and the baseline shows only once they are taken out.
        baseline = Baseline(x, fs)
        others, own, aligned = self._predict(x, baseline, peaks.astype(float), is_final=False)
        if impulses and impulses.are_dense.any():
            x = replace_impulses(raw, baseline.samples + others, impulses, fs)
        del impulses, others, own
        others, own, _ = self._predict(x, baseline, aligned, is_final=True)
        levelled = x - baseline.samples
        model = others + own * (levelled - others)
        return [levelled - model, model, own], baseline, peaks

    def _condition(self, raw: np.ndarray) -> np.ndarray:
        remove_mains(raw, self.fs, self.frequencies)
        parts, baseline, peaks = self._explain(raw)
        zero, extra = baseline.pq_level(parts[1], peaks), round(_EXTENSION * self.scaled_fs)
        parts = [np.pad(part, extra, "reflect") for part in (*parts, baseline.ecg_power())]
        # At the ends the drift goes on as it came, since a mirror would put a kink in it.
        drift = baseline.samples - baseline.slowest()
        parts[0] += np.pad(drift, extra, "reflect", reflect_type="odd")
        result = shrink(parts, self.scaled_fs, self.strength, self.drift_tolerance)
        return result[extra:-extra] - zero
