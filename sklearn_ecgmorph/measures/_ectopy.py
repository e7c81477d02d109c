"""Telling ectopic beats from those of the dominant rhythm, by their timing and their shape."""

import numpy as np

from .._numeric.network import load_network
from .._numeric.outlines import TINY, cut_between, detrended
from .._numeric.running import running_quantile
from ..detection._leads import RATE
from ._detection import Detection
from ._intervals import usual_intervals
from ._shapes import QRS, Shapes

# In working samples from the peak: the P wave, the whole QRS complex, and the T wave.
_WAVES = np.arange(-32, -7, 2), np.arange(-10, 14), np.arange(14, 48, 3)
# In beats: the near and the wide surroundings.
_NEAR, _WIDE = 9, 41
# Changes of interval below this share count as none.
_LEAST_CHANGE = 0.008
_LIMIT = 4.0
# In log odds. One ectopic beat that is kept spoils an RMSSD more than a normal one that is dropped.
_ECTOPIC_ODDS = -1.0


def _neighbour(values: np.ndarray, step: int) -> np.ndarray:
    return values.take(np.arange(len(values)) + step, mode="clip")


def _timing(centres: np.ndarray) -> list[np.ndarray]:
    """Describe the intervals around each of two or more beats. All are logarithms."""
    intervals = np.log(np.diff(centres).clip(0.1 * RATE, 4 * RATE) / RATE)
    usual = _padded(np.log(usual_intervals(np.exp(intervals), _NEAR)))
    before, after = _padded(intervals), np.append(intervals, intervals[-1])
    earlier, later = _neighbour(before, -1), _neighbour(after, 1)
    changes = np.abs(before - earlier)
    features = [usual, before - running_quantile(before, _WIDE, 0.8)]
    features += [
        4 * (one - usual) for one in (before, after, earlier, later, _neighbour(before, -2))
    ]
    for width, quantile in ((_NEAR, 0.3), (_WIDE, 0.3), (_WIDE, 0.75)):
        # An early beat means much in a steady rhythm, and little in a deep sinus arrhythmia.
        scale = running_quantile(changes, width, quantile) + _LEAST_CHANGE
        features += [
            np.log(scale) + 3,
            np.arcsinh((before - earlier) / scale),
            np.arcsinh((after - before) / scale),
        ]
    return features


def _padded(per_interval: np.ndarray) -> np.ndarray:
    return np.append(per_interval[0], per_interval)


def _shape(found: Detection, beats: Shapes) -> list[np.ndarray]:
    """Describe how each wave departs from the dominant one, and how far its neighbours do."""
    waves = [detrended(cut_between(found.working, beats.centres, wave)) for wave in _WAVES]
    features = [(beats.groups == 0).astype(float)]
    for pieces in (cut_between(found.qrs_band, beats.centres, QRS), *waves):
        templates = beats.templates(pieces)
        own, usual = (beats.products(part, part) + TINY for part in (pieces, templates))
        shared = beats.products(pieces, templates)
        misfit = np.log((own - 2 * shared + usual) / usual + 1e-3)
        likeness = shared / np.sqrt(own * usual)
        features += [
            misfit / 2,
            misfit - running_quantile(misfit, _NEAR + 6, 0.3),
            np.log(own / usual),
            np.log(1.01 - likeness) / 2,
        ]
    return features


def describe_beats(found: Detection, beats: Shapes) -> np.ndarray:
    """Return a row of features for each of two or more beats."""
    features = np.column_stack([*_timing(beats.centres), *_shape(found, beats)])
    return features.clip(-_LIMIT, _LIMIT).astype(np.float32)


def are_ectopic(found: Detection, beats: Shapes) -> np.ndarray:
    """Tell which beats are premature, or of another shape than the dominant one."""
    if len(beats.centres) < 2:
        return np.zeros(len(beats.centres), bool)
    (odds,) = load_network("ectopy", "ectopic")(describe_beats(found, beats))
    return (odds > _ECTOPIC_ODDS) | ~(beats.groups == 0)
