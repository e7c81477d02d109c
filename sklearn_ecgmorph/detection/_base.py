"""The interface of all R-peak detectors."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._estimators.base import SignalTransformer
from .._execution.blocks import filter_signals
from .._execution.runs import RowFilter, filtered
from .._execution.threads import in_threads
from .._input.checks import human_rate
from .._input.signals import Signals
from ..metrics._scorers import default_score, f1_scorer
from ._epochs import Epoch, join_epochs, plan_epochs
from ._lead import Lead, prepare_lead


class RPeakDetector(SignalTransformer, ABC):
    """A detector. A subclass supplies ``fit``, its response and its decisions."""

    fs: float
    qrs_duration: float

    @abstractmethod
    def _response_filter(self) -> RowFilter:
        """Return the function that computes the response of finite rows."""

    @abstractmethod
    def _detect(self, leads: list[Lead]) -> np.ndarray:
        """Return the sample index of each beat of one recording, or -1 where it is cut off."""

    def _scaled_fs(self) -> float:
        """Check the parameters, and return :func:`human_rate`."""
        return human_rate(self.fs, self.qrs_duration)

    def _mark(self, recording: np.ndarray) -> np.ndarray:
        """Return the peaks in at most an epoch of a recording, of shape (n_leads, n_times)."""
        prepared = [prepare_lead(x, self._scaled_fs()) for x in recording]
        leads = [lead for lead in prepared if lead is not None]
        marks = self._detect(leads) if leads else np.zeros(0, np.int64)
        return join_epochs([marks[marks >= 0]], self._scaled_fs())

    def _mark_epoch(self, samples: np.ndarray, epoch: Epoch) -> np.ndarray:
        """Return the peaks that an epoch answers for, given all the samples that it sees."""
        marks = self._mark(samples) + epoch.seen.start
        return marks[(marks >= epoch.start) & (marks < epoch.stop)]

    def predict(self, X: Any) -> list[np.ndarray]:
        """Find the R peaks.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times) or (n_signals, n_leads, n_times), or list
            Signals in any unit and of any length. The leads of a signal are fused. NaN marks
            missing samples; so does a second or more that takes five values at most.

        Returns
        -------
        list of ndarray of shape (n_beats,)
            Sorted sample indices, one array per signal.
        """
        fs, recordings = self._scaled_fs(), [np.atleast_2d(signal) for signal in Signals(X)]
        epochs = [plan_epochs(recording.shape[1], fs) for recording in recordings]
        tasks = [(x[:, e.seen], e) for x, own in zip(recordings, epochs, strict=True) for e in own]
        found = iter(in_threads(lambda task: self._mark_epoch(*task), tasks, self.n_jobs))
        return [join_epochs([next(found) for _ in own], fs) for own in epochs]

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

    def _responses(self, leads: list[Lead]) -> list[np.ndarray]:
        function = self._response_filter()
        return [filtered(function, lead.samples[None])[0] for lead in leads]
