"""What every estimator that takes signals shares."""

from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from .._execution.threads import count_threads
from .._input.signals import Signals, is_frame

Estimator = TypeVar("Estimator", bound="SignalTransformer")
_CONTAINERS = ("default", "pandas", "polars")


class SignalTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """A transformer that maps signals of any length to signals of the same length.

    It has its own ``set_output``, because scikit-learn's takes the columns from ``fit`` and so
    fails on signals of another length.
    """

    n_jobs: int | None
    _container: str | None = None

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
        """Choose the container that ``transform`` returns for 2-D input.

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
        return signals

    def _in_container(self, result: Any) -> Any:
        container = self._container or get_config()["transform_output"]
        if container == "default" or type(result).__module__.partition(".")[0] == container:
            return result
        if len(getattr(result, "shape", ())) != 2:
            raise ValueError(
                f"A {container} DataFrame cannot hold 3-D or ragged signals. "
                f"Call set_output(transform='default') on {type(self).__name__}."
            )
        frame = import_module(container).DataFrame
        names = [str(name) for name in getattr(result, "columns", [])]
        if not names and result.shape[1] == getattr(self, "n_features_in_", None):
            names = list(self.get_feature_names_out())
        names = names or [f"x{index}" for index in range(result.shape[1])]
        if container == "pandas":
            return frame(np.asarray(result), columns=names, copy=False)
        return frame(np.asarray(result), schema=names, orient="row")
