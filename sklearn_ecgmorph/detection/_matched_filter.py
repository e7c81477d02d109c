"""R-peak detection with matched filters."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._execution.runs import RowFilter
from .._input.checks import check_flag
from .._input.peaks import peaks_in
from .._input.samples import as_signal
from .._numeric.fir import windows
from ._adaptive import find_candidates, find_plain_beats
from ._base import RPeakDetector
from ._fusion import detect_in_leads
from ._lead import Lead, prepare_lead
from ._marking import mark_peaks
from ._pan_tompkins import threshold_responses
from ._templates import MAX_EXAMPLES, spread, unit_rows

_TEMPLATE_REACH = 0.07
# How much `fit` looks at. A mean shape needs no more, and searches refit very often.
_FITTED_SIGNALS, _FITTED_DURATION = 8, 20.0


def _as_template(shapes: np.ndarray) -> np.ndarray:
    """Taper to zero at the ends, then give zero sum and unit norm."""
    taper = np.hanning(shapes.shape[-1] + 2)[1:-1]
    level = (shapes @ taper / taper.sum())[..., None]
    return unit_rows((shapes - level) * taper)


def _generic_template(fs: float) -> np.ndarray:
    reach = round(_TEMPLATE_REACH * fs)
    return _as_template(np.exp(-0.5 * (np.arange(-reach, reach + 1) / (0.012 * fs)) ** 2))


def _unannotated_excerpt(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the first stretch of a lead that holds beats, and their peaks."""
    width = round(_FITTED_DURATION * fs)
    for start in range(0, len(x), width):
        if lead := prepare_lead(x[start : start + width], fs):
            times = find_plain_beats(lead)
            peaks = mark_peaks(lead, times, np.zeros_like(times))
            if (peaks >= 0).any():
                return x[start : start + width], peaks[peaks >= 0]
    return x, np.zeros(0, np.int64)


class MatchedFilterRPeakDetector(RPeakDetector):
    """Find R peaks with matched filters and adaptive thresholds.

    Generic QRS filters and thresholds after Pan and Tompkins [1]_ find a first set of beats. Up to
    three templates are learnt from those in each lead, and matched against it in whitened noise.
    The beats are then the sequence of peaks with the most evidence and the likeliest rhythm, so
    that shape and rhythm count for more as noise rises. The input needs no conditioning, and its
    unit, offset and sign do not matter.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz; at least 50 for humans.
    qrs_duration : float, default=0.1
        Typical duration of the species' QRS complex, in seconds. Every time constant scales with
        it. Keep the default for all humans, wide complexes included; use 0.0125 for a mouse.
    adaptive : bool, default=True
        True learns templates from each recording in ``predict``, whose result then does not depend
        on ``fit``. False is the textbook detector: the one filter ``template_``, then the running
        thresholds and search-back of [1]_. It marks many more false beats in noise.
    n_jobs : int, default=None
        Threads that share the work. None is 1 and -1 is all cores.

    Attributes
    ----------
    template_ : ndarray of shape (n_taps,)
        The mean QRS complex seen in ``fit``, centred on its R peak, with zero sum and unit norm.
        ``transform`` correlates with it. Before ``fit``, or if that saw no beat, a bell curve
        stands in.
    n_features_in_ : int
        Samples per signal seen in ``fit``, unless ragged. Other lengths are accepted.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Column names seen in ``fit``, if they are strings.

    See Also
    --------
    detect_r_peaks : The same for one signal.

    References
    ----------
    .. [1] J. Pan and W. J. Tompkins, "A real-time QRS detection algorithm", IEEE Transactions on
       Biomedical Engineering 32, 230-236, 1985.

    Examples
    --------
    >>> from sklearn_ecgmorph.datasets import make_ecg
    >>> ecg = make_ecg(2, random_state=0)
    >>> peaks = MatchedFilterRPeakDetector(fs=360).fit(ecg.data).predict(ecg.data)
    >>> [len(found) - len(true) for found, true in zip(peaks, ecg.peaks)]
    [0, 0]
    """

    def __init__(
        self,
        fs: float,
        *,
        qrs_duration: float = 0.1,
        adaptive: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.qrs_duration = qrs_duration
        self.adaptive = adaptive
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> "MatchedFilterRPeakDetector":
        """Learn ``template_`` from up to eight signals, spread over ``X``.

        Parameters
        ----------
        X : array-like of shape (n_signals, n_times) or (n_signals, n_leads, n_times), or list
            Signals in mV.
        y : list of GroundTruth or of array-like of shape (n_beats,), default=None
            Annotated peaks, as sample indices. If ``y`` has none, beats are detected in ``X``.

        Returns
        -------
        self
        """
        fs = self._scaled_fs()
        signals = self._fit_signals(X)
        annotated = peaks_in(y, signals.lengths)
        usable = [i for i in range(len(signals)) if annotated is None or len(annotated[i])]
        reach, shapes = round(_TEMPLATE_REACH * fs), []
        for index in spread(np.array(usable, int), _FITTED_SIGNALS):
            for x in np.atleast_2d(signals[index]):
                excerpt, peaks = (
                    _unannotated_excerpt(x, fs) if annotated is None else (x, annotated[index])
                )
                beats = windows(excerpt, spread(peaks, MAX_EXAMPLES), reach, reach).astype(float)
                beats = _as_template(beats[np.ptp(beats, axis=1) > 0])
                if len(beats):
                    shapes.append(np.median(beats, axis=0))
        self.template_ = _generic_template(fs)
        if shapes and np.any(shapes):
            # Leads of opposite polarity would cancel, so all take the sign of the majority.
            signs = np.where(np.array(shapes)[:, reach] < 0, -1.0, 1.0)
            mean = signs @ shapes * (-1 if signs.sum() < 0 else 1)
            self.template_ = unit_rows(mean - mean.mean())
        return self

    def _scaled_fs(self) -> float:
        check_flag(self.adaptive, "adaptive")
        return super()._scaled_fs()

    def _response_filter(self) -> RowFilter:
        generic = _generic_template(self._scaled_fs())
        template = getattr(self, "template_", generic)
        if len(template) != len(generic):
            raise ValueError("template_ was learnt at another fs or qrs_duration. Call fit again.")
        return lambda rows, out: ndimage.correlate1d(rows, template, output=out, mode="nearest")

    def _detect(self, leads: list[Lead]) -> np.ndarray:
        if self.adaptive:
            return detect_in_leads(leads, [find_candidates(lead) for lead in leads])
        return threshold_responses(leads, self._responses(leads))


def detect_r_peaks(x: ArrayLike, fs: float, *, qrs_duration: float = 0.1) -> np.ndarray:
    """Find the R peaks of one signal with :class:`MatchedFilterRPeakDetector`.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        Raw or conditioned ECG, in any unit. NaN marks missing samples.
    fs : float
        Sampling rate in Hz; at least 50 for humans.
    qrs_duration : float, default=0.1
        Typical duration of the species' QRS complex, in seconds. Every time constant scales with
        it. Keep the default for all humans, wide complexes included; use 0.0125 for a mouse.

    Returns
    -------
    ndarray of shape (n_beats,)
        Sorted sample indices.

    Examples
    --------
    >>> detect_r_peaks(np.zeros(1000), fs=250)
    array([], dtype=int64)
    """
    return MatchedFilterRPeakDetector(fs, qrs_duration=qrs_duration).predict([as_signal(x)])[0]
