"""Measurements of a recording in clinical units."""

import numpy as np

from ..measures._flow import MEASURES, Flow
from ..measures._wave_measures import Heights
from ._base import RecordTransformer


class RecordFeatures(RecordTransformer):
    """Measure the rhythm, the intervals and the waves of each recording.

    ``heart_rate_bpm``, ``irregularity``
        From the trusted intervals: their rate, and their median change as a share of their mean.
    ``sdnn_ms``, ``rmssd_ms``
        From the normal ones, as in :func:`rr_intervals`.
    ``ectopic_share``, ``p_share``
        Of the trusted beats: those that are premature or of another shape, and those with a P wave.
    ``p_duration_ms``, ``pr_ms``, ``qrs_ms``, ``qt_ms``, ``qtc_ms``
        Medians over the dominant beats, from :func:`delineate` on all leads together. QTc is
        Fridericia's. What rests on a wave that most of them lack is NaN.
    ``quality``
        As from :meth:`SignalQuality.score_samples`.
    ``lead0_p_mv``, ``_q_mv``, ``_r_mv``, ``_s_mv``, ``_st_mv``, ``_t_mv``, and so on
        Signed heights in each lead's median beat, against its QRS onset. ST is taken 60 ms after
        the QRS offset. A complex without an R wave is all Q. They are NaN in a lead that shows no
        complex, such as one that is off.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz; at least 50 for humans.
    qrs_duration : float, default=0.1
        Typical duration of the species' QRS complex, in seconds. Every duration scales with it.
        Keep the default for all humans.
    n_jobs : int, default=None
        Threads that share the work. None is 1 and -1 is all cores.

    Attributes
    ----------
    n_leads_ : int

    See Also
    --------
    MedianBeat : The samples of the dominant beat.

    Examples
    --------
    >>> from sklearn_ecgmorph.datasets import make_ecg
    >>> X = make_ecg(2, duration=30, heart_rate=60, random_state=0).data
    >>> table = RecordFeatures(fs=360).set_output(transform="pandas").fit_transform(X)
    >>> table["heart_rate_bpm"].round(-1).tolist()
    [60.0, 60.0]
    """

    def __init__(self, fs: float, *, qrs_duration: float = 0.1, n_jobs: int | None = None) -> None:
        self.fs = fs
        self.qrs_duration = qrs_duration
        self.n_jobs = n_jobs

    def _names(self, n_leads: int) -> list[str]:
        of_leads = [f"lead{lead}_{name}" for lead in range(n_leads) for name in Heights._fields]
        return [*MEASURES, *of_leads]

    def _measure(self, flow: Flow) -> np.ndarray | None:
        if flow.measures is None:
            return None
        return np.append(flow.measures, np.transpose(flow.heights))
