"""The interface of all R-peak detectors."""

from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Any

import numpy as np

from .._base import SignalTransformer
from .._signals import Signals
from ..morphology._elements import check_number
from ..morphology._samples import RowFilter, filtered
from ._lead import Lead, prepare_lead

HUMAN_QRS_DURATION = 0.1
_MIN_SAMPLES_PER_QRS = 5
# Long recordings are taken in epochs, which bounds memory and lets templates follow the patient.
_EPOCH_DURATION, _EPOCH_OVERLAP = 1800.0, 30.0
# Marks closer than this are one beat, seen from both sides of a seam or in two leads.
_SAME_BEAT = 0.1


class RPeakDetector(SignalTransformer, ABC):
    """A detector. A subclass supplies ``fit``, its response and its decisions."""

    fs: float
    qrs_duration: float
    n_jobs: int | None

    @abstractmethod
    def _response_filter(self) -> RowFilter:
        """Return the function that computes the response of finite rows."""

    @abstractmethod
    def _detect(self, leads: list[Lead]) -> np.ndarray:
        """Return the sample index of each beat of one recording, or -1 where it is cut off."""

    def _scaled_fs(self) -> float:
        """Check the parameters. Return the rate at which beats would last as long as a human's."""
        fs = check_number(self.fs, "fs")
        duration = check_number(self.qrs_duration, "qrs_duration")
        if duration > 1:
            raise ValueError(f"qrs_duration is in seconds: 0.1 for humans, not {duration:g}.")
        if fs * duration < _MIN_SAMPLES_PER_QRS - 1e-9:
            raise ValueError(
                f"fs={fs:g} Hz is too low to resolve a QRS complex of {duration:g} s, which takes "
                f"at least {_MIN_SAMPLES_PER_QRS / duration:g} Hz. Check that fs is in Hz."
            )
        return fs * (duration / HUMAN_QRS_DURATION)

    def _find_peaks(self, recording: np.ndarray) -> np.ndarray:
        fs, n_times = self._scaled_fs(), recording.shape[1]
        n_epochs, overlap = max(1, round(n_times / fs / _EPOCH_DURATION)), int(_EPOCH_OVERLAP * fs)
        found, slack = [np.zeros(0, np.int64)], _SAME_BEAT * fs
        for start, stop in pairwise(np.linspace(0, n_times, n_epochs + 1).astype(int)):
            first = max(start - overlap, 0)
            prepared = [prepare_lead(x, fs) for x in recording[:, first : stop + overlap]]
            if leads := [lead for lead in prepared if lead is not None]:
                marks = self._detect(leads)
                marks = marks[marks >= 0] + first
                found.append(marks[(marks >= start - slack) & (marks < stop + slack)])
        peaks = np.sort(np.concatenate(found))
        return peaks[np.diff(peaks, prepend=-np.inf) > slack]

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
        self._scaled_fs()
        return Signals(X).map(self._find_peaks, self.n_jobs)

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
        responses = signals.filter(self._response_filter(), self.n_jobs)
        return self._in_container(signals.restore(responses))

    def _responses(self, leads: list[Lead]) -> list[np.ndarray]:
        function = self._response_filter()
        return [filtered(function, lead.samples[None])[0] for lead in leads]
