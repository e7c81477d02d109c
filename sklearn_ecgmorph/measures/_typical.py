"""The typical beat of a group: the median of its trusted beats."""

from typing import NamedTuple

import numpy as np

from .._input.peaks import spread
from .._numeric.outlines import cut_between, nan_median
from ._detection import TRUSTED, Detection
from ._shapes import Shapes, are_on_time

# In seconds for a human heart: the extent of a beat, and how far from its mark its peak may lie.
BEFORE, AFTER, _PEAK_REACH = 0.3, 0.5, 0.05
# The level is that of the flattest stretch this long, between these times before the peak.
_LEVEL_DURATION, _EARLIEST, _LATEST = 0.02, 0.13, 0.03
# Each second by which it lies earlier counts as this share of the beat's RMS, or a P top would do.
_EARLINESS = 1.0
# A median needs no more beats.
_MAX_BEATS = 200


class TypicalBeat(NamedTuple):
    """A levelled median beat, which reaches ``_PEAK_REACH`` further than its extent."""

    samples: np.ndarray  # (n_leads, n_offsets)
    mark: int  # where the beats' centres lie in it
    peak: int  # where all leads together are largest
    members: np.ndarray  # the indices of its beats


def _pq_level(beat: np.ndarray, mark: int, human_fs: float) -> np.ndarray:
    half = max(round(_LEVEL_DURATION / 2 * human_fs), 1)
    places = np.arange(mark - round(_EARLIEST * human_fs), mark - round(_LATEST * human_fs) + 1)
    stretches = beat[:, places + np.arange(-half, half + 1)[:, None]]
    roughness = np.nansum(np.ptp(stretches, axis=1), axis=0)
    earliness = _EARLINESS * np.nansum(beat.std(axis=1)) * (mark - places) / human_fs
    return stretches[..., (roughness + earliness).argmin()].mean(axis=1, keepdims=True)


def typical_beat(
    samples: np.ndarray, found: Detection, shapes: Shapes, group: int
) -> TypicalBeat | None:
    """Return the median of a group's beats, or None if none is trusted. Early ones count last."""
    human_fs, is_trusted = found.human_fs, shapes.quality >= TRUSTED
    ranks = (is_trusted.any(axis=0) & (shapes.groups == group)) * (1 + are_on_time(shapes.centres))
    if not ranks.any():
        return None
    members = spread(np.flatnonzero(ranks == ranks.max()), _MAX_BEATS)

    mark, reach = round((BEFORE + _PEAK_REACH) * human_fs) + 1, round(_PEAK_REACH * human_fs)
    offsets = np.arange(-mark, round(AFTER * human_fs) + reach + 2)
    centres = found.in_samples(shapes.centres[members])
    pieces = cut_between(samples, centres, offsets)
    at = centres[:, None] + offsets
    pieces[:, (at < 0) | (at > samples.shape[1] - 1)] = np.nan
    # A lead whose complexes are too small to be trusted still has a median.
    own = is_trusted[:, members]
    pieces[~own & own.any(axis=1, keepdims=True)] = np.nan
    pieces -= nan_median(pieces[..., :: max(reach // 3, 1)])[..., None]

    beat = nan_median(pieces.swapaxes(1, 2))
    beat -= _pq_level(beat, mark, human_fs)
    sizes = np.nansum(np.square(beat[:, mark - reach : mark + reach + 1]), axis=0)
    return TypicalBeat(beat, mark, mark - reach + int(sizes.argmax()), members)
