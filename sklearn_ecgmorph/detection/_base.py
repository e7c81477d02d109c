"""The interface of all R-peak detectors."""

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
from ._silence import warn_of_missing_beats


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
            leads = prepare_leads(recording, self._human_rate())
            found.append(threshold_responses(leads, filtered(function, leads.samples)))
        return found

    def _human_rate(self) -> float:
        """Check the parameters, and return :func:`human_rate`."""
        return human_rate(self.fs, self.qrs_duration)

    def _find_peaks(self, recordings: list[np.ndarray]) -> list[np.ndarray]:
        """Return the peaks in each of (n_leads, n_times), of which none is longer than an epoch."""
        found = in_batches(self._detect, recordings, self.n_jobs)
        return [each_beat_once(peaks, self._human_rate()) for peaks in found]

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
            If a signal that is not flat gives no beat, or if 6 s or more of large deflections do.
        """
        return self._predict(Signals(X))

    def _predict(self, signals: Signals) -> list[np.ndarray]:
        human_fs = self._human_rate()

        def own_peaks(epoch: Epoch, _: np.ndarray, peaks: np.ndarray) -> np.ndarray:
            return epoch.own(each_beat_once(peaks, human_fs))

        with signals.naming_infinity() as recordings:
            found = in_epochs(self._detect, own_peaks, recordings, human_fs, self.n_jobs)
        peaks = [join_epochs(epochs, human_fs) for epochs in found]
        warn_of_missing_beats(recordings, peaks, self.fs, human_fs)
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
        self._human_rate()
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
