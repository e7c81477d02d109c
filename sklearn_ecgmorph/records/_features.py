"""Measurements of a recording in clinical units."""

import numpy as np

from ..conditioning import ECGConditioner
from ..measures._intervals import time_beats
from ..measures._per_beat import Columns
from ..measures._quality import broken_shares, score_recording
from ..measures._survey import TRUSTED, Survey
from ..measures._waves import delineate_epoch
from ._base import RecordTransformer
from ._median import Median, median_beat, nan_median

_OF_RHYTHM = ["heart_rate_bpm", "sdnn_ms", "rmssd_ms", "irregularity", "ectopic_share"]
_OF_WAVES = ["p_share", "p_duration_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms"]
_OF_EACH_LEAD = ["p_mv", "q_mv", "r_mv", "s_mv", "st_mv", "t_mv"]
# In seconds from the mark: where to see which leads show the P wave, the complex and the T wave.
_SPANS = (-0.25, -0.08), (-0.08, 0.08), (0.15, 0.4)
# In seconds after the QRS offset.
_ST_DELAY = 0.06
# An upward wave counts as R, and so ends the Q wave, from this share of the complex's range.
_LEAST_R = 0.05
# The waves of the median beat are those that this share of its beats have.
_LEAST_SHARE = 0.5


def _mean(values: np.ndarray) -> float:
    present = values[np.isfinite(values)]
    return float(present.mean()) if len(present) else np.nan


def _rhythm(timing: Columns, is_trusted: np.ndarray, fs: float) -> list[float]:
    intervals = np.where(timing["quality"] >= TRUSTED, timing["length"] / fs, np.nan)
    normal = np.where(timing["is_normal"], intervals, np.nan)
    changes = np.abs(np.diff(intervals, prepend=np.nan))
    return [
        60 / _mean(intervals),
        1000 * np.sqrt(_mean(np.square(normal - _mean(normal)))),
        1000 * np.sqrt(_mean(np.square(np.diff(normal)))),
        float(nan_median(changes)) / _mean(intervals),
        timing["is_ectopic"][is_trusted].mean(),
    ]


def _clearest_leads(found: Survey, median: Median) -> np.ndarray:
    """Return the leads in which each wave is largest. Delineating all would take too long."""
    spans = (slice(*(median.mark + round(time * found.rate) for time in span)) for span in _SPANS)
    sizes = np.nan_to_num([np.ptp(median.samples[:, span], axis=1) for span in spans])
    return np.unique((sizes * found.quality.mean(axis=1) ** 4).argmax(axis=1))


def _extreme(beat: np.ndarray, start: float, stop: float) -> np.ndarray:
    """Return each lead's value that lies furthest from zero between two places."""
    if not start < stop:
        return np.full(len(beat), np.nan)
    wave = beat.take(np.arange(round(start), round(stop) + 1), axis=1, mode="clip")
    return wave[np.arange(len(wave)), np.abs(np.nan_to_num(wave)).argmax(axis=1)]


def _heights(beat: np.ndarray, at: dict[str, float], rate: float) -> np.ndarray:
    """Return ``_OF_EACH_LEAD`` for each lead of a median beat, against its QRS onset."""
    if not at["qrs_onset"] < at["qrs_offset"]:
        return np.full((len(beat), len(_OF_EACH_LEAD)), np.nan)
    onset, offset = round(at["qrs_onset"]), round(at["qrs_offset"])
    beat = beat - beat[:, onset, None]
    qrs, st = beat[:, onset : offset + 1], offset + round(_ST_DELAY * rate)
    is_after_r = np.maximum.accumulate(qrs > _LEAST_R * np.ptp(qrs, axis=1, keepdims=True), axis=1)
    q, s = ((qrs * mask).min(axis=1) for mask in (~is_after_r, is_after_r))
    p, t = (
        _extreme(beat, at["p_onset"], at["p_offset"]),
        _extreme(beat, (st + at["t_peak"]) / 2, at["t_offset"]),
    )
    return np.column_stack([p, q, qrs.max(axis=1), s, beat[:, st], t])


class RecordFeatures(RecordTransformer):
    """Measure the rhythm, the intervals and the waves of each recording.

    ``heart_rate_bpm``, ``irregularity``
        From the trusted intervals: their rate, and their median change as a share of their mean.
    ``sdnn_ms``, ``rmssd_ms``
        From the normal ones, as in :func:`rr_intervals`.
    ``ectopic_share``, ``p_share``
        Of the trusted beats: those that are premature or of another shape, and those with a P wave.
    ``p_duration_ms``, ``pr_ms``, ``qrs_ms``, ``qt_ms``, ``qtc_ms``
        Medians over the dominant beats, from :func:`delineate` on up to three leads. QTc is
        Fridericia's. What rests on a wave that most of them lack is NaN.
    ``quality``
        As from :meth:`SignalQuality.score_samples`.
    ``lead0_p_mv``, ``_q_mv``, ``_r_mv``, ``_s_mv``, ``_st_mv``, ``_t_mv``, and so on
        Signed heights in each lead's median beat, against its QRS onset. ST is taken 60 ms after
        the QRS offset. A complex without an R wave is all Q.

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
        of_leads = [f"lead{lead}_{name}" for lead in range(n_leads) for name in _OF_EACH_LEAD]
        return [*_OF_RHYTHM, *_OF_WAVES, "quality", *of_leads]

    def _waves(self, found: Survey, samples: np.ndarray, median: Median) -> Columns:
        leads = _clearest_leads(found, median)
        conditioner = ECGConditioner(self.fs, qrs_duration=self.qrs_duration)
        return delineate_epoch(
            conditioner, found._replace(quality=found.quality[leads]), samples[leads], found.peaks
        )

    def _measure(self, found: Survey, samples: np.ndarray) -> np.ndarray | None:
        if (median := median_beat(found, samples)) is None:
            return None
        is_trusted = found.beat_quality(found.peaks).max(axis=0) >= TRUSTED
        timing = time_beats(found, found.peaks, median.beats)
        rhythm = _rhythm(timing, is_trusted, self.fs)

        waves = self._waves(found, samples, median)
        points = (np.array(list(waves.values())) - timing["position"])[:, median.members]
        is_usual = np.isfinite(points).mean(axis=1) >= _LEAST_SHARE
        at = dict(
            zip(waves, np.where(is_usual, median.mark + nan_median(points), np.nan), strict=True)
        )
        pairs = (
            ("p_onset", "p_offset"),
            ("p_onset", "qrs_onset"),
            ("qrs_onset", "qrs_offset"),
            ("qrs_onset", "t_offset"),
        )
        durations = [1000 * (at[stop] - at[start]) / self.fs for start, stop in pairs]
        qtc = durations[-1] * np.cbrt(rhythm[0] / 60 * found.rate / self.fs)
        p_share = _mean(
            np.where(np.isnan(waves["qrs_onset"]), np.nan, np.isfinite(waves["p_peak"]))
        )

        quality = score_recording(found.quality.mean(axis=1), broken_shares(samples, found.rate))
        heights = _heights(median.samples, at, found.rate)
        return np.array([*rhythm, p_share, *durations, qtc, quality, *heights.ravel()])
