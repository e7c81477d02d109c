"""The RR context of each beat."""

import numpy as np
from scipy import ndimage

RR_COLUMNS = ("rr_before", "rr_after", "rr_earlier", "rr_local", "rr_normal", "rr_jitter")
_LOCAL_BEATS, _NORMAL_BEATS, _JITTER_BEATS = 11, 301, 61
# A high percentile is still a sinus interval when most beats are premature, and a low one of the
# changes between intervals is large in atrial fibrillation alone.
_NORMAL_PERCENTILE, _JITTER_PERCENTILE = 80, 30


def _running(values: np.ndarray, size: int, percentile: float) -> np.ndarray:
    size = min(size, len(values)) | 1
    return ndimage.percentile_filter(values, percentile, size, mode="reflect")


def rr_context(peaks: np.ndarray, missing: np.ndarray, fs: float) -> np.ndarray:
    """Return the ``RR_COLUMNS`` of sorted peaks in seconds, with shape (n_beats, 6).

    An interval that runs off the record or across a gap is unknown, and takes the local value. A
    record without any known interval gets one second throughout, so that every ratio is 1.
    """
    intervals = np.diff(peaks) / fs
    gaps = np.flatnonzero(missing)
    # A gap too short to hide a QRS complex leaves the interval known.
    known = np.diff(gaps.searchsorted(peaks)) < 0.05 * fs
    if not known.any():
        return np.tile([1.0] * (len(RR_COLUMNS) - 1) + [0.0], (len(peaks), 1))
    usable = intervals[known]
    nearest = np.clip(np.cumsum([0, *known]) - 1, 0, None)
    local = _running(usable, _LOCAL_BEATS, 50)[nearest]
    normal = _running(usable, _NORMAL_BEATS, _NORMAL_PERCENTILE)[nearest]
    changes = np.abs(np.diff(usable, prepend=usable[0]))
    jitter = _running(changes, _JITTER_BEATS, _JITTER_PERCENTILE)[nearest]
    padded = np.pad(np.where(known, intervals, np.nan), (2, 1), constant_values=np.nan)
    own = np.column_stack([padded[1:-1], padded[2:], padded[:-2]])
    return np.column_stack([np.where(np.isnan(own), local[:, None], own), local, normal, jitter])
