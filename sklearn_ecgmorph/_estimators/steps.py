"""Looking inside composite estimators."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._input.checks import SAME_RATE, check_number


def flatten_steps(estimator: Any) -> Iterator[Any]:
    """Yield the steps of nested pipelines, frozen estimators and fitted searches, in order."""
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from flatten_steps(step)
    elif isinstance(estimator, FrozenEstimator):
        yield from flatten_steps(estimator.estimator)
    elif hasattr(estimator, "best_estimator_"):
        yield from flatten_steps(estimator.best_estimator_)
    elif estimator is not None and not (isinstance(estimator, str) and estimator == "passthrough"):
        yield estimator


def rate_of(estimator: Any, fs: float | None = None) -> float | None:
    """Return the sampling rate on which the steps and ``fs`` agree, if any gives one."""
    rates = [step.fs for step in flatten_steps(estimator) if hasattr(step, "fs")]
    rates = [check_number(rate, "fs") for rate in rates + [fs] * (fs is not None)]
    if not np.allclose(rates, rates[:1], rtol=SAME_RATE):
        listed = " and ".join(f"{rate:g}" for rate in sorted(set(rates)))
        raise ValueError(f"The rates {listed} Hz disagree. Give each step the signal's own fs.")
    return rates[-1] if rates else None
