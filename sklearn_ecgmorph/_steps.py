"""Looking inside composite estimators."""

from collections.abc import Iterator
from typing import Any

from sklearn.pipeline import Pipeline


def flatten_steps(estimator: Any) -> Iterator[Any]:
    """Yield the steps of nested pipelines and fitted searches, in order."""
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from flatten_steps(step)
    elif hasattr(estimator, "best_estimator_"):
        yield from flatten_steps(estimator.best_estimator_)
    elif estimator is not None and not isinstance(estimator, str):
        yield estimator
