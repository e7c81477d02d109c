"""Signal quality's public face."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._estimators.base import SignalTransformer
from .._input.checks import human_rate
from .._input.signals import Signals, one_recording
from ._survey import TRUSTED, Survey, in_epochs

# A recording's score weighs its worst lead this much beside the mean of all. A lead that is broken
# throughout costs it the second share, which still leaves one among twelve usable.
_OF_WORST, _OF_BROKEN = 0.15, 0.25
# A second of a lead is broken if it is flat, or if it swings by this multiple of the larger leads.
_WILD = 8.0


def broken_shares(samples: np.ndarray, rate: float) -> np.ndarray:
    """Return the share of each lead in which an electrode seems to be off."""
    seconds = np.arange(0, samples.shape[1], round(rate))
    highest, lowest = (extreme.reduceat(samples, seconds, axis=1) for extreme in (np.fmax, np.fmin))
    ranges = np.nan_to_num(highest - lowest)
    usual = np.quantile(np.median(ranges, axis=1), 0.6)
    return ((ranges == 0) | (ranges > _WILD * usual)).mean(axis=1)


def score_recording(means: np.ndarray, broken: np.ndarray) -> np.ndarray:
    """Return a score from the mean quality and the broken share of each lead, the last axis."""
    # People call a lead unusable when about 30% of it is bad. The square puts that at 0.5.
    leads = np.square(means, dtype=float)
    overall = _OF_WORST * leads.min(axis=-1) + (1 - _OF_WORST) * leads.mean(axis=-1)
    # They mind a loose electrode more than a lead whose complexes are merely too small.
    return overall * (1 - _OF_BROKEN * np.sqrt(np.ptp(broken, axis=-1)))


class SignalQuality(SignalTransformer):
    """Tell how far the beats that are found in a signal can be trusted.

    Quality runs from 0 to 1, and beats are trusted from 0.5 on. It is near 0 where a lead is flat,
    off, saturated, missing or noise alone, and wherever the detector gave up. An irregular rhythm,
    wide beats or a pause do not lower it. Nothing is learnt in ``fit``, and unit, offset and sign
    do not matter.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz; at least 50 for humans.
    qrs_duration : float, default=0.1
        Typical duration of the species' QRS complex, in seconds. Keep the default for all humans.
    n_jobs : int, default=None
        Threads that share the work. None is 1 and -1 is all cores.

    Attributes
    ----------
    n_features_in_ : int
        Samples per signal seen in ``fit``, unless ragged. Other lengths are accepted.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Column names seen in ``fit``, if they are strings.

    See Also
    --------
    signal_quality : The same for one recording.

    Examples
    --------
    >>> from sklearn_ecgmorph.datasets import make_ecg
    >>> X = make_ecg(2, random_state=0).data
    >>> X[1] = np.random.default_rng(0).normal(size=3600)
    >>> SignalQuality(fs=360).predict(X)
    array([ True, False])
    """

    def __init__(self, fs: float, *, qrs_duration: float = 0.1, n_jobs: int | None = None) -> None:
        self.fs = fs
        self.qrs_duration = qrs_duration
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> SignalQuality:
        """Check the parameters and ``X``.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times) or (n_signals, n_leads, n_times), or list
            Signals in any unit.
        y : ignored

        Returns
        -------
        self
        """
        human_rate(self.fs, self.qrs_duration)
        self._fit_signals(X)
        return self

    def _rate_samples(self, signals: Signals) -> list[np.ndarray]:
        """Return the quality as arrays that mirror those of ``signals``."""
        rate = human_rate(self.fs, self.qrs_duration)
        with signals.naming_infinity() as recordings:
            found = in_epochs(lambda survey, _: survey.quality, recordings, rate, self.n_jobs)
        results, outs = signals.allocate()
        for out, epochs in zip(outs, found, strict=True):
            for epoch, quality in epochs:
                start = max(int(epoch.start), 0)
                out[:, start : epoch.seen.stop] = quality[:, start - epoch.seen.start :]
        return results

    def transform(self, X: Any) -> Any:
        """Return the quality of each sample of each lead.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times) or (n_signals, n_leads, n_times), or list
            Raw signals in any unit. NaN marks missing samples.

        Returns
        -------
        same form as X
            From 0 to 1, and 0 in gaps.
        """
        signals = Signals(X)
        return self._in_container(signals.restore(self._rate_samples(signals)))

    def score_samples(self, X: Any) -> np.ndarray:
        """Return one score for each recording, which allows for one bad lead among twelve.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times) or (n_signals, n_leads, n_times), or list
            Raw signals in any unit.

        Returns
        -------
        ndarray of shape (n_signals,)
            From 0 to 1. For a single lead, the square of its mean quality.
        """
        rate = human_rate(self.fs, self.qrs_duration)

        def summarise(found: Survey, samples: np.ndarray) -> np.ndarray:
            return np.array([found.quality.mean(axis=1), broken_shares(samples, rate)])

        with Signals(X).naming_infinity() as recordings:
            found = in_epochs(summarise, recordings, rate, self.n_jobs)
        summaries = (np.mean([summary for _, summary in epochs], axis=0) for epochs in found)
        return np.array([score_recording(*summary) for summary in summaries])

    def predict(self, X: Any) -> np.ndarray:
        """Tell which recordings are usable.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times) or (n_signals, n_leads, n_times), or list
            Raw signals in any unit.

        Returns
        -------
        ndarray of shape (n_signals,)
            True where the score is at least 0.5.
        """
        return self.score_samples(X) >= TRUSTED


def signal_quality(x: ArrayLike, fs: float, *, qrs_duration: float = 0.1) -> np.ndarray:
    """Rate each sample of one recording with :class:`SignalQuality`.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times)
        Raw ECG, in any unit. NaN marks missing samples.
    fs : float
        Sampling rate in Hz; at least 50 for humans.
    qrs_duration : float, default=0.1
        Typical duration of the species' QRS complex, in seconds. Keep the default for all humans.

    Returns
    -------
    ndarray of the shape of x
        From 0 to 1. The beats can be trusted where it is at least 0.5.

    Examples
    --------
    >>> from sklearn_ecgmorph.datasets import make_ecg
    >>> x = make_ecg(duration=20, random_state=0).data[0]
    >>> x[3600:] = np.nan
    >>> signal_quality(x, fs=360)[[1000, 5000]].round(1)
    array([1., 0.])
    """
    (quality,) = SignalQuality(fs, qrs_duration=qrs_duration)._rate_samples(one_recording(x))
    return quality
