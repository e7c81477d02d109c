"""The median of a recording's trusted beats of the dominant shape."""

from typing import NamedTuple

import numpy as np

from .._input.peaks import spread
from ..measures._dominant import Aligned, align_beats, are_on_time
from ..measures._outlines import cut_between
from ..measures._survey import TRUSTED, Survey

# In seconds for a human heart: the extent of a beat, and how far from its mark its peak may lie.
BEFORE, AFTER, _PEAK_REACH = 0.3, 0.5, 0.05
# The level is that of the flattest stretch this long, between these times before the peak.
_LEVEL_DURATION, _EARLIEST, _LATEST = 0.02, 0.13, 0.03
# Each second by which it lies earlier counts as this share of the beat's RMS, or a P top would do.
_EARLINESS = 1.0
# A median needs no more beats.
_MAX_BEATS = 200


class Median(NamedTuple):
    """A levelled median beat, which reaches ``_PEAK_REACH`` further than its extent."""

    samples: np.ndarray  # (n_leads, n_offsets)
    mark: int  # where the beats' marks lie in it
    peak: int  # where all leads together are largest
    members: np.ndarray  # the indices of its beats
    beats: Aligned


def nan_median(values: np.ndarray) -> np.ndarray:
    """Return the median along the last axis. Unlike NumPy's, it is quick and quiet on NaN."""
    ordered, counts = np.sort(values), np.isfinite(values).sum(axis=-1, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, at.clip(0), -1) for at in ((counts - 1) // 2, counts // 2)
    )
    return (low + high)[..., 0] / 2


def _level(beat: np.ndarray, mark: int, rate: float) -> np.ndarray:
    half = max(round(_LEVEL_DURATION / 2 * rate), 1)
    places = np.arange(mark - round(_EARLIEST * rate), mark - round(_LATEST * rate) + 1)
    stretches = beat[:, places[:, None] + np.arange(-half, half + 1)]
    roughness = np.nansum(np.ptp(stretches, axis=2), axis=0)
    earliness = _EARLINESS * np.nansum(beat.std(axis=1)) * (mark - places) / rate
    return stretches[:, (roughness + earliness).argmin()].mean(axis=1, keepdims=True)


def median_beat(found: Survey, samples: np.ndarray) -> Median | None:
    """Return the median beat of the surveyed ``samples``, or None if no beat is trusted."""
    is_trusted = found.beat_quality(found.peaks) >= TRUSTED
    if not is_trusted.any():
        return None
    beats = align_beats(found, found.peaks)
    ranks = is_trusted.any(axis=0) * (1 + beats.is_dominant * (1 + are_on_time(found.peaks)))
    members = spread(np.flatnonzero(ranks == ranks.max()), _MAX_BEATS)

    mark, reach = round((BEFORE + _PEAK_REACH) * found.rate), round(_PEAK_REACH * found.rate)
    offsets = np.arange(-mark - 1, round(AFTER * found.rate) + reach + 2)
    centres = found.in_samples(beats.centres[members])
    pieces = cut_between(samples, centres, offsets)
    at = centres[:, None] + offsets
    pieces[:, (at < 0) | (at > samples.shape[1] - 1)] = np.nan
    # A lead whose complexes are too small to be trusted still has a median.
    own = is_trusted[:, members]
    pieces[~own & own.any(axis=1, keepdims=True)] = np.nan
    pieces -= nan_median(pieces[..., :: max(reach // 3, 1)])[..., None]

    beat, mark = nan_median(pieces.swapaxes(1, 2)), mark + 1
    beat -= _level(beat, mark, found.rate)
    sizes = np.nansum(np.square(beat[:, mark - reach : mark + reach + 1]), axis=0)
    return Median(beat, mark, mark - reach + int(sizes.argmax()), members, beats)
