"""What every estimator that takes signals shares."""

from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from .._execution.threads import count_threads
from .._input.signals import Signals, as_column, is_frame

Estimator = TypeVar("Estimator", bound="SignalTransformer")
_CONTAINERS = ("default", "pandas", "polars")


class SignalTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """A transformer that maps signals of any length to signals of the same length.

    It has its own ``set_output``, because scikit-learn's takes the columns from ``fit`` and so
    fails on signals of another length.
    """

    n_jobs: int | None
    _container: str | None = None
    _saw_arrays = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options | {"auto_wrap_output_keys": None})

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __sklearn_clone__(self: Estimator) -> Estimator:
        return super().__sklearn_clone__().set_output(transform=self._container)

    def set_output(self: Estimator, *, transform: str | None = None) -> Estimator:
        """Choose the container that ``transform`` returns for 2-D or ragged input.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, default=None
            "default" keeps the form of the input. None changes nothing.

        Returns
        -------
        self
        """
        if transform is not None:
            if transform not in _CONTAINERS:
                raise ValueError(f"transform must be one of {_CONTAINERS}, got {transform!r}.")
            self._container = transform
        return self

    def _fit_signals(self, X: Any) -> Signals:
        """Check ``X``, and note its length and column names where it has them."""
        count_threads(self.n_jobs)
        signals = Signals(X)
        signals.check_values()
        self.__dict__.pop("n_features_in_", None)
        self.__dict__.pop("feature_names_in_", None)
        if is_frame(X):
            validate_data(self, X, skip_check_array=True)
        elif not signals.is_ragged:
            self.n_features_in_ = signals.arrays[0].shape[-1]
        self._saw_arrays = signals.is_ragged
        return signals

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the output columns, which are those of the input.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Must agree with ``feature_names_in_``, if there is one.

        Returns
        -------
        ndarray of shape (n_features_in_,)
            Ragged signals count as one column of arrays.
        """
        if self._saw_arrays and not hasattr(self, "n_features_in_"):
            return np.array(["x0"] if input_features is None else input_features, object)
        return super().get_feature_names_out(input_features)

    def _column_names(self, result: Any, width: int) -> list[str]:
        if width == getattr(self, "n_features_in_", 1 if self._saw_arrays else None):
            return list(self.get_feature_names_out())
        own = list(getattr(result, "columns", []))
        are_names = own and all(isinstance(name, str) for name in own)
        return own if are_names else [f"x{index}" for index in range(width)]

    def _in_container(self, result: Any) -> Any:
        container = self._container or get_config()["transform_output"]
        if container == "default":
            return result
        signals = Signals(result)
        index = result.index if hasattr(result, "iloc") else None
        if signals.is_ragged:
            (name,) = self._column_names(result, 1)
            return as_column(signals.arrays, container, name, index).to_frame()
        (rows,) = signals.arrays
        if rows.ndim == 3:
            raise ValueError(
                f"A {container} DataFrame cannot hold 3-D signals. Pass list(X), or call "
                f"set_output(transform='default') on {type(self).__name__}."
            )
        frame, names = import_module(container).DataFrame, self._column_names(result, rows.shape[1])
        if container == "pandas":
            return frame(rows, index=index, columns=names, copy=False)
        return frame(rows, schema=names, orient="row")
