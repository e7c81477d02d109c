"""A pipeline's filters, applied to a recording that comes in chunks."""

from typing import Any

import numpy as np

from .._estimators.steps import flatten_steps, rate_of
from .._execution.run_streams import Aligner, BlockStream, RunStream
from .._input.samples import has_gaps, true_runs
from ..detection._base import RPeakDetector
from ..filters._base import Filter


def _why_not(step: Any, is_live: bool) -> str | None:
    if isinstance(step, RPeakDetector):
        return "a detector can only be the last step"
    if not isinstance(step, Filter):
        return "it is not one of this package's filters, nor a pipeline or fitted search of them"
    if (run := step._run_stream()) is None:
        return "it needs the whole signal at once"
    if is_live and isinstance(run, BlockStream):
        return "it looks minutes ahead. process_long takes it, for stored recordings"
    return None


def split_steps(estimator: Any, *, is_live: bool) -> tuple[list[Filter], RPeakDetector | None]:
    """Return the filters and the final detector, or name a step that cannot take chunks."""
    steps = list(flatten_steps(estimator))
    if not steps:
        raise ValueError(f"{estimator!r} has no step. Pass a filter, a detector or a pipeline.")
    rate_of(estimator)
    detector = steps.pop() if isinstance(steps[-1], RPeakDetector) else None
    for step in steps:
        if reason := _why_not(step, is_live):
            raise ValueError(
                f"{type(step).__name__} cannot take a signal in chunks: {reason}. "
                "Leave it out, or call transform on the whole signal."
            )
    return steps, detector


class _Lead:
    """One lead on its way through all filters. A gap ends a run, and flushes it."""

    def __init__(self, filters: list[Filter]) -> None:
        self.runs: list[RunStream] = [run for step in filters if (run := step._run_stream())]
        self._is_in_run = False

    def _push_run(self, x: np.ndarray, is_last: bool) -> np.ndarray:
        if len(x) or (is_last and self._is_in_run):
            self._is_in_run = not is_last
            for run in self.runs:
                x = run.push(x, is_last)
        return x

    def push(self, x: np.ndarray, may_have_gaps: bool, is_last: bool) -> np.ndarray:
        pieces, done = [], 0
        for start, stop in true_runs(np.isnan(x)) if may_have_gaps else []:
            pieces += [self._push_run(x[done:start], True), x[start:stop]]
            done = stop
        rest = self._push_run(x[done:], is_last)
        return np.concatenate([*pieces, rest]) if pieces else rest


class Chain:
    """Takes chunks of shape (n_leads, n_times), and returns the filtered samples that are final."""

    def __init__(self, filters: list[Filter], n_leads: int) -> None:
        self._leads = [_Lead(filters) for _ in range(n_leads)]
        self._aligner, self._n_taken = Aligner(n_leads), 0
        self.latency = sum(run.latency for run in self._leads[0].runs)
        self.warm_up = sum(run.warm_up for run in self._leads[0].runs)

    def push(self, chunk: np.ndarray, is_last: bool) -> np.ndarray:
        """Filter a chunk. A chunk that is refused leaves no trace."""
        is_gappy = has_gaps(chunk, lambda lead: f"lead {lead}", self._n_taken)
        self._n_taken += chunk.shape[1]
        pieces = [
            lead.push(x, is_gappy, is_last) for lead, x in zip(self._leads, chunk, strict=True)
        ]
        return pieces[0][None] if len(pieces) == 1 else np.array(self._aligner.push(pieces))
