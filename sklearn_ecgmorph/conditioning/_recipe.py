"""The conditioner, as the stages that docs/conditioning.md numbers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..detection._adaptive import examine, join_leads, mark_leads
from ..detection._epochs import each_beat_once
from ..detection._leads import PAD
from ._baseline import Baselines
from ._breaks import bridge_breaks, find_breaks, remove_jumps
from ._components import find_components, mix
from ._guard import guard_complexes
from ._impulses import Impulses, find_impulses, spare_beats
from ._interference import remove_interference
from ._prediction import Prediction, predict_beats
from ._refill import refill_impulses
from ._shrinkage import Parts, shrink
from ._sway import fit_sway, measure_sway

# The first prediction only serves the baseline and the alignment, for which a few beats suffice.
_FIRST_REACH = 12
# In seconds. A shorter signal only has its median taken off.
_MIN_DURATION = 0.3
# In log odds. A peak with this much evidence is guarded as a beat, even if it is not taken for one.
_DOUBTFUL = -1.0


class _Beats(NamedTuple):
    peaks: np.ndarray
    doubtful: np.ndarray  # whatever else may be a QRS complex

    def guarded(self, impulses: Impulses | None) -> np.ndarray:
        """Return what must not be erased. Among dense impulses, a doubtful peak is one of them."""
        doubtful = self.doubtful
        if impulses:
            doubtful = doubtful[~impulses.are_dense.take(doubtful, axis=1, mode="clip").any(axis=0)]
        return np.sort(np.append(self.peaks, doubtful))


def _find_beats(rows: np.ndarray, n_leads: int, rate: float) -> list[_Beats]:
    """Return the beats of each ``n_leads`` rows."""
    found = examine(rows, rate)
    doubtful = found.candidates.where(found.evidence > _DOUBTFUL)
    others = ((doubtful.times - PAD) * found.leads.stride).astype(np.int64)
    beats = []
    for index, peaks in enumerate(join_leads(found, mark_leads(found), n_leads)):
        own = each_beat_once(peaks, rate)
        more = others[doubtful.starts[index * n_leads] : doubtful.starts[(index + 1) * n_leads]]
        is_new = own.searchsorted(more - 0.06 * rate) == own.searchsorted(more + 0.06 * rate)
        beats.append(_Beats(own, each_beat_once(more[is_new], rate)))
    return beats


@dataclass(frozen=True)
class Recipe:
    """Checked parameters. ``rate`` counts samples per second of a human-sized heartbeat."""

    fs: float
    rate: float
    mains: list[float] | None
    remove_impulses: bool
    reach: int
    strength: float
    drift_tolerance: float

    def __call__(self, recordings: np.ndarray) -> np.ndarray:
        """Condition an array of shape (n_recordings, n_leads, n_times). NaN stays NaN."""
        samples = recordings.reshape(-1, recordings.shape[2]).astype(float, copy=False)
        breaks = find_breaks(samples, self.rate)
        bridged = bridge_breaks(samples, breaks, self.rate)
        result = bridged - np.median(
            bridged[:, :: bridged.shape[1] // 99 + 1], axis=1, keepdims=True
        )
        if result.shape[1] >= _MIN_DURATION * self.rate:
            # With the unit divided out, float32 is enough.
            units = np.abs(result[:, 1:] - result[:, :-1]).mean(axis=1, keepdims=True)
            rows = (result / np.where(units > 0, units, 1)).astype(np.float32)
            np.multiply(self._condition(rows, breaks, recordings.shape[1]), units, result)
        if len(breaks):
            result[np.isnan(samples)] = np.nan
        return result.reshape(recordings.shape).astype(recordings.dtype, copy=False)

    def _condition(self, rows: np.ndarray, breaks: np.ndarray, n_leads: int) -> np.ndarray:
        """Stages 2 to 5, which take the leads of all recordings at once."""
        recorded = rows.copy() if n_leads > 1 else rows
        if self.mains is not None:
            remove_interference(rows, self.fs, self.rate, self.mains)
            # The bridges had no interference to lose.
            rows = bridge_breaks(rows, breaks, self.rate)

        remove_jumps(rows, self.rate)

        beats = _find_beats(rows, n_leads, self.rate)

        impulses = find_impulses(rows, self.rate) if self.remove_impulses else None

        out = np.zeros_like(rows)
        is_alive = np.asarray(recorded.any(axis=1))
        for index, own in enumerate(beats):
            if len(leads := index * n_leads + is_alive[index * n_leads :][:n_leads].nonzero()[0]):
                chosen = leads if len(leads) < n_leads else slice(leads[0], leads[-1] + 1)
                spikes = impulses and Impulses._make(part[chosen] for part in impulses)
                out[chosen] = self._condition_leads(rows[chosen], recorded[chosen], spikes, own)
        return out

    def _first_fit(
        self, rows: np.ndarray, peaks: np.ndarray, baselines: Baselines
    ) -> tuple[np.ndarray, Prediction, np.ndarray]:
        """Return a guess at the baseline, the beats above it, and the baseline under those."""
        guess, reach = baselines.guess(rows), min(self.reach, _FIRST_REACH)
        beats = predict_beats(rows - guess, peaks.astype(float), self.rate, reach, by_waves=False)
        return guess, beats, baselines.refit(rows, guess, beats)[0]

    def _condition_leads(
        self, raw: np.ndarray, recorded: np.ndarray, impulses: Impulses | None, beats: _Beats
    ) -> np.ndarray:
        """The rest of stage 5, and stages 6 to 11, for the leads of one recording."""
        rate, baselines = self.rate, Baselines(self.rate, raw.shape[1])
        if impulses:
            spare_beats(raw, impulses, beats.peaks, rate)
        rows = impulses.cleaned if impulses else raw

        # Beats are alike only once levelled, and the baseline shows only once they are taken out.
        guess, first, baseline = self._first_fit(rows, beats.peaks, baselines)
        unexplained = rows - guess - first.others
        is_swaying = measure_sway(rows, first.others, first.own_share, baselines).any()
        if impulses and impulses.are_dense.any():
            rows = refill_impulses(raw, baseline + first.others, impulses, rate)

        analysis, synthesis = find_components(recorded, first.others, unexplained, rate)
        rows, baseline = mix(analysis, rows), mix(analysis, baseline)

        if is_swaying:
            swaying = measure_sway(rows, mix(analysis, first.others), first.own_share, baselines)
            sway = fit_sway(rows - mix(analysis, guess), first.peaks, rate)
            rows = rows - baselines.samples(swaying) * sway
            _, first, baseline = self._first_fit(rows, beats.peaks, baselines)

        final = predict_beats(rows - baseline, first.peaks, rate, self.reach, by_waves=True)
        baseline, ecg_power = baselines.refit(rows, baseline, final)
        model = final.model(rows - baseline)

        drift = baselines.doubtful_part(baseline)
        parts = Parts(model, rows - baseline - model, drift, final.own_share, ecg_power)
        result = mix(synthesis, shrink(parts, rate, self.strength, self.drift_tolerance))
        result -= baselines.pq_level(mix(synthesis, model), beats.peaks)

        guard_complexes(result, raw, beats.guarded(impulses), rate)
        return result if len(analysis) == len(raw) else mix(synthesis @ analysis, result)
