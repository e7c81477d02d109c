"""Giving back the spikes that belong to the beats: sharp QRS complexes and pacemaker pulses.

Impulses fall anywhere, so only what is seen between the beats justifies touching one.
"""

import numpy as np

from .._running import running_mean, running_quantile
from ._impulses import Impulses

# The zone of a QRS complex, and how much earlier a pacemaker fires, in seconds from the peak.
_QRS_REACH, _PACING_REACH = 0.1, 0.3
_LOCAL_BEATS = 15
# Spikes are the beats' own where they are this much commoner in a zone than between the beats.
_LOCKED = 2.5
# A pacemaker's must also come in this share of the beats.
_LEAST_PACED = 0.25
# A beat is left alone if its largest spike is this multiple of those between the beats.
_TOWERING, _LARGE_QUANTILE = 1.5, 0.9
# Even so, a spike goes if it is this multiple of both the wave under it and those that recur.
_STRAY = 2.0


def spare_beats(x: np.ndarray, impulses: Impulses, peaks: np.ndarray, fs: float) -> Impulses:
    """Put those samples of ``x`` back, and withdraw them from the search for dense impulses."""
    spikes = np.flatnonzero(impulses.cleaned != x)
    if not (len(peaks) and len(spikes)):
        return impulses
    borders = (peaks[1:] + peaks[:-1]) / 2
    beat = borders.searchsorted(spikes)
    lags = (spikes - peaks[beat]) / fs
    # Between the beats, in the pacemaker's zone, or in the QRS complex.
    zones = (lags <= _QRS_REACH) * ((lags >= -_PACING_REACH) + (lags >= -_QRS_REACH).astype(int))
    cells, shape = zones * len(peaks) + beat, (3, len(peaks))
    # The tip of a QRS complex is one spike, however many samples it has.
    is_first = np.diff(spikes, prepend=-2) > 1
    counts = np.bincount(cells, is_first, 3 * len(peaks))
    largest: np.ndarray = np.zeros(shape)
    sizes = np.abs(x[spikes] - impulses.cleaned[spikes]).astype(float)
    np.maximum.at(largest.reshape(-1), cells, sizes)
    between, paced, qrs = (running_mean(count, _LOCAL_BEATS) for count in counts.reshape(shape))

    time = np.diff(borders, prepend=0, append=len(x)) / fs - _PACING_REACH - _QRS_REACH
    by_chance = _LOCKED * between / np.maximum(running_mean(time, _LOCAL_BEATS), 0.1)
    usual = _TOWERING * running_quantile(largest[0], _LOCAL_BEATS, _LARGE_QUANTILE)
    keeps_qrs = (qrs >= by_chance * 2 * _QRS_REACH) | (largest[2] > usual)
    keeps_pacing = paced >= np.maximum(by_chance * (_PACING_REACH - _QRS_REACH), _LEAST_PACED)
    keeps_pacing |= running_quantile(largest[1], _LOCAL_BEATS) > usual

    cleaned, are_dense = impulses.cleaned.copy(), impulses.are_dense.copy()
    qrs_reach, pacing_reach = round(_QRS_REACH * fs), round(_PACING_REACH * fs)
    for keeps, zone in (
        (keeps_qrs, np.arange(-qrs_reach, qrs_reach + 1)),
        (keeps_pacing, np.arange(-pacing_reach, -qrs_reach)),
    ):
        spared = np.clip(peaks[keeps, None] + zone, 0, len(x) - 1)
        cleaned[spared], are_dense[spared] = x[spared], False
    recurring = np.array([running_quantile(row, _LOCAL_BEATS, 1 - _LEAST_PACED) for row in largest])
    strays = spikes[sizes > _STRAY * np.maximum(impulses.span[spikes], recurring[zones, beat])]
    cleaned[strays] = impulses.cleaned[strays]
    return impulses._replace(cleaned=cleaned, are_dense=are_dense)
