"""Warnings that point at the user's own line, however deep they arise."""

import inspect
import warnings

# Pipelines and their wrappers stand between the user and an estimator.
_LIBRARIES = "sklearn_ecgmorph", "sklearn", "joblib"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the nearest caller outside those libraries."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
