"""Running a detector on samples as they arrive: promptly, or exactly as ``predict`` would."""

import numpy as np

from .._execution.run_streams import joined
from .._execution.threads import count_threads
from ..detection._base import RPeakDetector, varies
from ..detection._epochs import Epoch, plan_epochs

# In seconds. The detector sees this much of the past, and waits for this much before it starts.
_WINDOW, _WARM_UP = 30.0, 5.0
# A peak is final once this much follows it. One that only shows later is taken for a while yet.
_GUARD, _GRACE = 0.45, 0.25
# The detector runs as seldom as this latency allows, with the filters', but within these limits.
_LATENCY, _HOPS = 1.9, (0.25, 0.75)
_REFRACTORY = 0.17


class RecentPeaks:
    """Reruns a detector on the recent past at fixed times, so that chunking does not matter."""

    def __init__(self, detector: RPeakDetector, n_leads: int, earlier_latency: int) -> None:
        self._detector, self._fs = detector, detector._scaled_fs()
        self._guard, self._window = round(_GUARD * self._fs), round(_WINDOW * self._fs)
        spare = _LATENCY - _GUARD - _GRACE - earlier_latency / self._fs
        self._hop = int(np.clip(spare, *_HOPS) * self._fs)
        self.latency = self._hop + self._guard + int(_GRACE * self._fs)
        self.warm_up = self._due = round(_WARM_UP * self._fs)
        self._held, self._n_taken, self._earliest = np.zeros((n_leads, 0)), 0, 0
        self._pieces: list[np.ndarray] = []

    def _detect(self, stop: int, guard: int) -> np.ndarray:
        """Return the new peaks that lie at least ``guard`` samples before ``stop``."""
        start, first_held = max(stop - self._window, 0), self._n_taken - self._held.shape[1]
        (marks,) = self._detector._find_peaks(
            [self._held[:, start - first_held : stop - first_held]]
        )
        marks = marks + start
        marks = marks[(marks >= self._earliest) & (marks < stop - guard)]
        after_last = marks[-1] + round(_REFRACTORY * self._fs) if len(marks) else 0
        self._earliest = max(self._earliest, after_last, stop + self._hop - self.latency)
        return marks

    def push(self, chunk: np.ndarray, is_last: bool) -> np.ndarray:
        """Return the indices of the peaks that have become final."""
        self._n_taken += chunk.shape[1]
        self._pieces += [chunk.copy()] if chunk.size else []
        found = [np.zeros(0, np.int64)]
        if self._n_taken < self._due and not (is_last and self._n_taken):
            return found[0]
        self._held, self._pieces = np.concatenate([self._held, *self._pieces], axis=1), []
        while self._due <= self._n_taken:
            found.append(self._detect(self._due, self._guard))
            self._due += self._hop
        if is_last:
            found.append(self._detect(self._n_taken, 0))
        self._held = self._held[:, -self._window :].copy()
        return np.concatenate(found)


class EpochPeaks:
    """Runs a detector on each epoch of a recording of known length, once it is complete."""

    def __init__(self, detector: RPeakDetector, n_leads: int, n_times: int) -> None:
        self._detector, self._waiting = detector, plan_epochs(n_times, detector._scaled_fs())
        self._held, self._first = np.zeros((n_leads, 0)), 0
        self.found: list[np.ndarray] = []
        self.varies = False

    def push(self, chunk: np.ndarray, is_last: bool) -> None:
        """Add the peaks of the epochs that ``chunk`` completes to ``found``."""
        self.varies = self.varies or bool(chunk.size and varies(chunk))
        held, first = joined(self._held, chunk), self._first
        count = sum(epoch.seen.stop <= first + held.shape[1] for epoch in self._waiting)
        # As many are taken as keep all threads busy.
        count -= 0 if is_last else count % count_threads(self._detector.n_jobs)
        ready, self._waiting = self._waiting[:count], self._waiting[count:]
        parts = [held[:, epoch.seen.start - first : epoch.seen.stop - first] for epoch in ready]
        self.found += map(Epoch.own, ready, self._detector._find_peaks(parts))
        if self._waiting:
            self._first = min(self._waiting[0].seen.start, first + held.shape[1])
            self._held = held[:, self._first - first :].copy()
