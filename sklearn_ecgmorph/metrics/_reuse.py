"""Letting the scorers of a multi-metric search share one pass through the filters.

scikit-learn calls each scorer with the same estimator and signals. The last pass is kept for as
long as that estimator lives, and is reused only if its state and every sample are unchanged.
"""

import pickle
import threading
from copy import deepcopy
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._estimators.pipeline_run import PipelineRun, is_ours
from .._estimators.steps import flatten_steps
from .._input.signals import Signals

# Larger input is not worth the memory of keeping it.
_MAX_SAMPLES = 1 << 22

_of_thread = threading.local()


def _are_same(kept: list[np.ndarray], arrays: list[np.ndarray]) -> bool:
    # Comparing bits is quick, and takes NaN for equal to itself.
    return len(kept) == len(arrays) and all(
        a.dtype == b.dtype and np.array_equal(a.view(f"u{a.itemsize}"), b.view(f"u{b.itemsize}"))
        for a, b in zip(kept, arrays, strict=True)
    )


def run_of(estimator: Any, X: Any) -> PipelineRun:
    """Return the run of ``X`` through ``estimator``: the last one, if it is the same."""
    steps, signals = list(flatten_steps(estimator)), Signals(X)
    # A foreign step or subclass may be random, or depend on more than its state and the samples.
    are_ours = steps and all(is_ours(step) for step in steps)
    if not are_ours or sum(array.size for array in signals.arrays) > _MAX_SAMPLES:
        return PipelineRun(estimator, X)
    try:
        state = signals.is_ragged, [type(s) for s in steps], pickle.dumps([vars(s) for s in steps])
    except (pickle.PicklingError, TypeError, AttributeError):
        return PipelineRun(estimator, X)
    kept_state, arrays, run = getattr(_of_thread, "last", {}).get(estimator, (None, [], None))
    if run is None or state != kept_state or not _are_same(arrays, signals.arrays):
        # Copies neither change later nor keep the estimator alive.
        arrays = [np.array(array) for array in signals.arrays]
        run = PipelineRun(deepcopy(estimator), arrays if signals.is_ragged else arrays[0])
        _of_thread.last = WeakKeyDictionary({estimator: (state, arrays, run)})
    return run
