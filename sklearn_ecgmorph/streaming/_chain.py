"""A pipeline's filters, applied to a recording that comes in chunks."""

from typing import Any

import numpy as np

from .._estimators.steps import flatten_steps, rate_of
from .._execution.run_streams import BlockStream
from .._input.samples import has_gaps
from ..detection._base import RPeakDetector
from ..filters._base import Filter


def _why_not(step: Any, is_live: bool) -> str | None:
    if isinstance(step, RPeakDetector):
        return "a detector can only be the last step"
    if not isinstance(step, Filter):
        return "it is not one of this package's filters, nor a pipeline or fitted search of them"
    if (run := step._stream(1)) is None:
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


class Chain:
    """Takes chunks of shape (n_leads, n_times), and returns the filtered samples that are final."""

    def __init__(self, filters: list[Filter], n_leads: int) -> None:
        self._steps = [own for step in filters if (own := step._stream(n_leads))]
        self._n_taken = 0
        self.latency = sum(step.latency for step in self._steps)
        self.warm_up = sum(step.warm_up for step in self._steps)

    def push(self, chunk: np.ndarray, is_last: bool) -> np.ndarray:
        """Filter a chunk. A chunk that is refused leaves no trace."""
        has_gaps(chunk, lambda lead: f"lead {lead}", self._n_taken)
        self._n_taken += chunk.shape[1]
        for step in self._steps:
            chunk = step.push(chunk, is_last)
        return chunk
