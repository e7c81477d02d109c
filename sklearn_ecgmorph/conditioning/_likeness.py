"""How much each beat resembles those around it, beyond what noise explains."""

import numpy as np

from .._numeric.compile import kernel
from .._numeric.fir import dot
from .._numeric.running import running_quantile
from ._tiles import Tiles

# Spans around the peak and the resolution of their outlines, in seconds.
QRS, WAVES = (-0.09, 0.09, 0.011), (-0.22, 0.42, 0.022)
# A weight halves at a distance of this share of the beat's energy plus this multiple of the noise.
_QRS_SHARE, _QRS_NOISE = 0.29, 0.37
_WAVE_SHARE, _WAVE_NOISE = 0.092, 0.099
# It also halves at this relative difference in the interval before the beat.
_RHYTHM = 0.21
_NEAREST_WITHIN, _NOISE_BEATS = 8, 7


@kernel
def _outline(rows: np.ndarray, shares: np.ndarray, first: int, step: int, out: np.ndarray) -> None:
    count = out.shape[1]
    ramp = np.arange(count) - (count - 1) / 2
    moment, owned = dot(ramp, ramp), np.empty(count * step, np.float32)
    for i in range(len(rows)):
        row, share, outline = rows[i, first:], shares[i, first:], out[i]
        for j in range(len(owned)):
            owned[j] = row[j] * share[j]
        level = 0.0
        for k in range(count):
            total = np.float32(0)
            for j in range(k * step, (k + 1) * step):
                total += owned[np.uint64(j)]
            outline[k] = total
            level += float(total)
        slope, level = dot(outline, ramp) / moment, level / count
        for k in range(count):
            outline[k] -= level + slope * ramp[k]


def outlines(
    rows: np.ndarray, tiles: Tiles, span: tuple[float, float, float], fs: float
) -> np.ndarray:
    """Return a coarse copy of one span of each row, without its level and slope."""
    start, stop, step = (round(seconds * fs) for seconds in span)
    out = np.empty((len(rows), (stop - start) // max(step, 1)), np.float32)
    _outline(rows, tiles.shares, tiles.centre + start, max(step, 1), out)
    return out


@kernel
def _distances(shapes: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Write the squared distances between neighbours. Return each shape's energy."""
    reach, energies = out.shape[1] // 2, np.empty(len(shapes))
    for i in range(len(shapes)):
        shape = shapes[i]
        energies[i] = dot(shape, shape)
        for j in range(max(i - reach, 0), i):
            distance = abs(energies[i] + energies[j] - 2 * dot(shape, shapes[j]))
            out[i, reach + j - i] = out[j, reach + i - j] = distance
    return energies


def _compare(
    shapes: np.ndarray, reach: int, share: float, of_noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances as multiples of what is tolerated, and the distance due to noise."""
    distances = np.full((len(shapes), 2 * reach + 1), np.inf, np.float32)
    energies = _distances(shapes, distances)
    # A lone ectopic beat is far from all others, so its neighbours tell how much is noise.
    nearest = distances[:, max(reach - _NEAREST_WITHIN, 0) : reach + _NEAREST_WITHIN + 1].min(1)
    noise = running_quantile(nearest, _NOISE_BEATS) + 1e-9
    distances /= (share * energies + of_noise * noise).astype(np.float32)[:, None]
    return np.minimum(distances, 1e3), noise


def weigh_neighbours(
    tiles: Tiles, peaks: np.ndarray, fs: float, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the beats ``i - reach`` to ``i + reach`` for each beat ``i``.

    Also returns the squared distance that noise puts between two outlines of the waves.
    """
    qrs, _ = _compare(outlines(tiles.samples, tiles, QRS, fs), reach, _QRS_SHARE, _QRS_NOISE)
    waves, noise = _compare(
        outlines(tiles.samples, tiles, WAVES, fs), reach, _WAVE_SHARE, _WAVE_NOISE
    )
    intervals = np.log(np.diff(peaks), dtype=np.float32)
    intervals = np.pad(intervals / _RHYTHM, (reach + 1, reach), "edge")
    rhythm = np.lib.stride_tricks.sliding_window_view(intervals, 2 * reach + 1)
    nearness = 1 / (1 + np.linspace(-1, 1, 2 * reach + 1, dtype=np.float32) ** 2)
    unlikeness = (1 + (qrs * qrs) ** 2) * (1 + waves**2) * (1 + (rhythm - rhythm[:, [reach]]) ** 2)
    return np.where(unlikeness < 1e4, nearness / unlikeness, np.float32(0)), noise
