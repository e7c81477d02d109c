"""The conditioner, as the stages that docs/conditioning.md numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..detection._adaptive import examine, join_leads, mark_leads
from ..detection._epochs import each_beat_once
from ._baseline import Fit, fit_baseline, guess_baseline, pq_level
from ._breaks import bridge_breaks, find_breaks, remove_jumps, without_padding
from ._cells import Cells
from ._components import Components, find_components
from ._guard import guard_complexes, guard_flutter, guard_leads, guard_st_level
from ._impulses import Impulses, find_impulses, spare_beats
from ._interference import remove_interference
from ._prediction import predict_beats
from ._refill import refill_impulses
from ._shrinkage import shrink
from ._sway import fit_sway, measure_sway

# The first prediction only serves the baseline and the alignment, for which a few beats suffice.
_FIRST_REACH = 12
# In seconds. A shorter signal only has its median taken off.
_MIN_DURATION = 0.3


def _find_beats(rows: np.ndarray, n_leads: int, human_fs: float) -> list[np.ndarray]:
    """Return the peaks of each ``n_leads`` rows."""
    found = examine(rows, human_fs)
    joined = join_leads(found, mark_leads(found), n_leads)
    return [each_beat_once(peaks, human_fs) for peaks in joined]


def _live_leads(rows: np.ndarray, n_leads: int) -> Iterator[tuple[int, np.ndarray | slice]]:
    """Yield the index of each recording that has leads that are not flat, and their rows."""
    for index, is_live in enumerate(rows.any(axis=1).reshape(-1, n_leads)):
        first = index * n_leads
        if is_live.all():
            # A slice copies nothing.
            yield index, slice(first, first + n_leads)
        elif is_live.any():
            yield index, first + np.flatnonzero(is_live)


class _Leads(NamedTuple):
    """One recording's leads, as the stages for all recordings leave them."""

    recorded: np.ndarray  # with no more than their breaks bridged
    rows: np.ndarray  # without interference and jumps
    impulses: Impulses | None
    peaks: np.ndarray


@dataclass(frozen=True)
class Recipe:
    """Checked parameters. ``reach`` counts the neighbours on either side of a beat."""

    fs: float
    human_fs: float
    mains: list[float] | None
    remove_impulses: bool
    reach: int
    strength: float
    drift_tolerance: float

    def __call__(self, recordings: np.ndarray) -> np.ndarray:
        """Condition an array of shape (n_recordings, n_leads, n_times). NaN stays NaN."""
        _, n_leads, n_times = recordings.shape
        samples = recordings.reshape(-1, n_times).astype(float, copy=False)
        breaks = find_breaks(samples, self.human_fs)
        if not ((breaks[:, 1] == 0) | (breaks[:, 2] == n_times)).any():
            result = self._condition_in_any_unit(samples, breaks, n_leads)
        elif len(recordings) > 1:
            return np.concatenate([self(recording[None]) for recording in recordings])
        else:
            # Padding is cut off rather than bridged, so that it changes nothing.
            result, span = np.zeros_like(samples), without_padding(samples, breaks)
            inside = np.ascontiguousarray(samples[:, span])
            own_breaks = find_breaks(inside, self.human_fs)
            result[:, span] = self._condition_in_any_unit(inside, own_breaks, n_leads)

        if len(breaks):
            result[np.isnan(samples)] = np.nan
        return result.reshape(recordings.shape).astype(recordings.dtype, copy=False)

    def _condition_in_any_unit(
        self, samples: np.ndarray, breaks: np.ndarray, n_leads: int
    ) -> np.ndarray:
        """Stage 1. With each row's level and unit taken out, float32 is enough for the others."""
        bridged = bridge_breaks(samples, breaks, self.human_fs)
        some = bridged[:, :: bridged.shape[1] // 99 + 1]
        centred = bridged - np.median(some, axis=1, keepdims=True)
        if centred.shape[1] < _MIN_DURATION * self.human_fs:
            return centred
        steps = np.diff(centred)
        units = np.abs(steps, out=steps).mean(axis=1, keepdims=True)
        rows = (centred / np.where(units > 0, units, 1)).astype(np.float32)
        return np.multiply(self._condition(rows, breaks, n_leads), units, out=centred)

    def _condition(self, rows: np.ndarray, breaks: np.ndarray, n_leads: int) -> np.ndarray:
        """Stages 2 to 5, which take the leads of all recordings at once."""
        recorded = rows.copy()
        if self.mains is not None:
            remove_interference(rows, self.fs, self.human_fs, self.mains)
            # The bridges had no interference to lose.
            rows = bridge_breaks(rows, breaks, self.human_fs)
        remove_jumps(rows, self.human_fs)
        peaks = _find_beats(rows, n_leads, self.human_fs)
        impulses = find_impulses(rows, self.human_fs) if self.remove_impulses else None

        out = np.zeros_like(rows)
        for index, live in _live_leads(recorded, n_leads):
            own_impulses = impulses.of_rows(live) if impulses else None
            leads = _Leads(recorded[live], rows[live], own_impulses, peaks[index])
            out[live] = self._condition_recording(leads)
        return out

    def _condition_recording(self, leads: _Leads) -> np.ndarray:
        """Stages 5 to 12, for the leads of one recording."""
        human_fs, peaks = self.human_fs, leads.peaks
        cells = Cells(human_fs, leads.rows.shape[1])

        rows = leads.rows
        if leads.impulses:
            spare_beats(rows, leads.impulses, peaks, human_fs)
            rows = leads.impulses.cleaned
        first = self._first_fit(rows, peaks, cells)
        if leads.impulses and leads.impulses.are_dense.any():
            expected = first.baseline + first.prediction.others
            rows = refill_impulses(leads.rows, expected, leads.impulses, human_fs)

        swaying = measure_sway(first, cells)
        if swaying.any():
            levelled = rows - first.outliers(cells) - guess_baseline(rows, cells)
            sway = fit_sway(levelled, first.prediction.peaks, human_fs)
            rows = rows - cells.samples(swaying) * sway
            first = self._first_fit(rows, peaks, cells)

        outliers = first.outliers(cells)
        rows = rows - outliers

        levelled = rows - first.baseline
        components = find_components(leads.recorded, levelled, first.prediction.others, human_fs)
        final = self._final_fit(components.analyse(rows), components, first, cells)
        shrunk = shrink(final, cells, human_fs, self.strength, self.drift_tolerance)
        result = components.synthesise(shrunk)

        if len(rows) > 1:
            guard_leads(result, levelled, first, cells)
            guard_flutter(result, levelled, cells, human_fs)
        result -= pq_level(components.synthesise(final.model), peaks, cells, human_fs)
        result += outliers
        guard_st_level(result, leads.rows, peaks, first, cells, human_fs)
        guard_complexes(result, leads.rows, peaks, human_fs)
        return components.restore_relations(result)

    def _first_fit(self, rows: np.ndarray, peaks: np.ndarray, cells: Cells) -> Fit:
        """Beats are alike only once levelled, and the baseline shows only once they are out."""
        levelled = rows - guess_baseline(rows, cells)
        reach = min(self.reach, _FIRST_REACH)
        beats = predict_beats(levelled, peaks.astype(float), self.human_fs, reach, by_waves=False)
        return fit_baseline(rows, levelled, beats, cells, has_outliers=True)

    def _final_fit(self, rows: np.ndarray, components: Components, first: Fit, cells: Cells) -> Fit:
        """Fit the components' ``rows``, with the beats levelled and aligned by the first fit."""
        levelled = rows - components.analyse(first.baseline)
        peaks = first.prediction.peaks
        beats = predict_beats(levelled, peaks, self.human_fs, self.reach, by_waves=True)
        return fit_baseline(rows, levelled, beats, cells, has_outliers=False)
