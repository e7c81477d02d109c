"""The interface of all R-peak detectors."""

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._estimators.base import SignalTransformer
from .._execution.batches import in_batches
from .._execution.blocks import filter_signals
from .._execution.runs import RowFilter, filtered
from .._input.checks import human_rate
from .._input.signals import Signals
from ..metrics._scorers import default_score, f1_scorer
from ._epochs import Epoch, each_beat_once, in_epochs, join_epochs
from ._leads import prepare_leads
from ._pan_tompkins import threshold_responses


def varies(recording: np.ndarray) -> bool:
    """Tell whether any lead takes more than one value."""
    return bool((np.fmax.reduce(recording, axis=1) > np.fmin.reduce(recording, axis=1)).any())


def warn_of_silence(indices: list[int], stacklevel: int = 4) -> None:
    """Say which signals gave no beat, since that may be mistaken for a heart at rest."""
    if indices:
        listed = ", ".join(map(str, indices[:5])) + (
            f" and {len(indices) - 5} more" if indices[5:] else ""
        )
        warnings.warn(
            f"Found no beat in signal {listed}, although it is not flat. It may be noise alone, or "
            "fs or qrs_duration may be wrong. This does not show that the heart has stopped.",
            stacklevel=stacklevel,
        )


class RPeakDetector(SignalTransformer, ABC):
    """A detector. A subclass supplies ``fit``, its response and its decisions."""

    fs: float
    qrs_duration: float

    @abstractmethod
    def _response_filter(self) -> RowFilter:
        """Return the function that computes the response of finite rows."""

    def _detect(self, recordings: np.ndarray) -> list[np.ndarray]:
        """Return the peaks of each of (n_recordings, n_leads, n_times), by running thresholds."""
        function, found = self._response_filter(), []
        for recording in recordings:
            leads = prepare_leads(recording, self._scaled_fs())
            found.append(threshold_responses(leads, filtered(function, leads.samples)))
        return found

    def _scaled_fs(self) -> float:
        """Check the parameters, and return :func:`human_rate`."""
        return human_rate(self.fs, self.qrs_duration)

    def _find_peaks(self, recordings: list[np.ndarray]) -> list[np.ndarray]:
        """Return the peaks in each of (n_leads, n_times), of which none is longer than an epoch."""
        found = in_batches(self._detect, recordings, self.n_jobs)
        return [each_beat_once(peaks, self._scaled_fs()) for peaks in found]

    def predict(self, X: Any) -> list[np.ndarray]:
        """Find the R peaks.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times) or (n_signals, n_leads, n_times), or list
            Signals in any unit and of any length. The leads of a signal are fused. NaN marks
            missing samples; so does a stretch in which a lead is off.

        Returns
        -------
        list of ndarray of shape (n_beats,)
            Sorted sample indices, one array per signal.

        Warns
        -----
        UserWarning
            If a signal that is not flat gives no beat.
        """
        return self._predict(Signals(X))

    def _predict(self, signals: Signals) -> list[np.ndarray]:
        fs = self._scaled_fs()

        def own_peaks(epoch: Epoch, _: np.ndarray, peaks: np.ndarray) -> np.ndarray:
            return epoch.own(each_beat_once(peaks, fs))

        with signals.naming_infinity() as recordings:
            found = in_epochs(self._detect, own_peaks, recordings, fs, self.n_jobs)
        peaks = [join_epochs(epochs, fs) for epochs in found]
        warn_of_silence([i for i, x in enumerate(recordings) if not len(peaks[i]) and varies(x)])
        return peaks

    def transform(self, X: Any) -> Any:
        """Return the detector's response, which peaks at the beats without delay.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times) or (n_signals, n_leads, n_times), or list
            Signals in mV.

        Returns
        -------
        same form as X
            In mV, for each lead. NaN in gaps.
        """
        self._scaled_fs()
        signals = Signals(X)
        responses = filter_signals(self._response_filter(), signals, self.n_jobs)
        return self._in_container(signals.restore(responses))

    def score(self, X: Any, y: Any) -> float:
        """Return the F1 score of the peaks within 150 ms, as ``metrics.f1_scorer`` does.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times) or (n_signals, n_leads, n_times), or list
            Signals in any unit.
        y : list of GroundTruth or of array-like of shape (n_beats,)
            Annotated peaks, as sample indices.

        Returns
        -------
        float
            From 0 to 1. Higher is better.
        """
        return default_score(f1_scorer, self, X, y)
