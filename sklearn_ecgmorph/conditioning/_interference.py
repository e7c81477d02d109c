"""Stage 2: finding steady interference as lines in the spectrum, and subtracting them.

Mains hum is one line with a few harmonics; a stimulator or a scanner gives a comb. Both are steady,
whereas the ECG's fast content comes in bursts, so the QRS complexes are blanked out throughout.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from .._numeric.cells import cell_means, to_samples
from .._numeric.fir import correlate_rows, hann
from .._numeric.running import running_mean, running_quantile
from .._numeric.spectral_lines import tallest_neighbours, vertex

# In seconds: the high-pass that takes off P and T waves, and the cells in which bursts are found.
_HIGH_PASS, _CELL = 0.06, 0.04
# A cell is half blanked at this multiple of the median power of so many cells.
_BURST, _BURST_CELLS = 4.0, 25
# In seconds: the shortest signal that is searched, and the frames of the spectrum. At most so many
# frames are looked at.
_SHORTEST, _FRAME, _MAX_FRAMES = 1.0, 4.0, 32
# In Hz for a human heart. Below the first, a tone may be flutter or fibrillation. Below the second
# it has to stand alone, or it may be a harmonic of the heart's.
_LOWEST, _ABOVE_THE_HEART = 9.5, 28.0
# In power, a line tops the floor by the first factor, or within so many Hz of a mains frequency by
# the second. One that has to stand alone tops its neighbours by the third.
_OVER_FLOOR, _MAINS_WIDTH, _MAINS_OVER_FLOOR, _OVER_NEIGHBOURS = 16.0, 0.7, 8.0, 5.0
# The floor is the median over so many Hz. A line has this share of the power between the bursts.
_FLOOR_WIDTH, _NEGLIGIBLE = 5.0, 2e-3
# Fitting takes a little of the QRS complexes. So lines other than the mains stay, unless all
# together have this share of the fast power.
_HARMLESS = 0.03
# In seconds: amplitude and phase are followed under a window this wide.
_FOLLOWING = 2.2
# The first pass cannot see the QRS complexes under strong interference. The second mends that.
_PASSES = 2


def _between_bursts(fast: np.ndarray, cell: int) -> np.ndarray:
    """Return a weight for each cell: 1, but near 0 in and beside a QRS complex."""
    power = cell_means(fast * fast, cell)
    usual = running_quantile(power[:, ::2], _BURST_CELLS // 2).repeat(2, axis=1)[
        :, : power.shape[1]
    ]
    excess = np.minimum(running_mean(power, 3) / (_BURST * usual + 1e-12), 1e3)
    return 1 / (1 + np.square(excess * excess))


def _spectra(fast: np.ndarray, fs: float, rate: float) -> tuple[np.ndarray, float, np.ndarray]:
    """Return Welch's mean spectrum between the bursts, its bins per Hz, and its sum with them."""
    length = min(int(_FRAME * fs), fast.shape[1])
    n_frames = min(-(-fast.shape[1] // length), _MAX_FRAMES)
    starts = np.linspace(0, fast.shape[1] - length, n_frames).astype(int)
    frames = np.stack([fast[:, start : start + length] for start in starts], axis=1)
    power = np.einsum("ijk,ijk->i", frames, frames) / n_frames
    rows, cell = frames.reshape(-1, length), max(round(_CELL * rate), 1)
    rows *= to_samples(_between_bursts(rows, cell), cell, length)
    n_fft, window = fft.next_fast_len(length, real=True), np.hanning(length).astype(np.float32)
    spectra = np.square(np.abs(fft.rfft(frames * window, n_fft))).mean(axis=1) + 1e-20
    return spectra, n_fft / fs, power * np.square(window).mean() * n_fft / 2


def _find_lines(
    fast: np.ndarray, fs: float, rate: float, mains: Sequence[float]
) -> list[np.ndarray]:
    """Return the frequencies in Hz of each row's lines."""
    spectra, per_hertz, power = _spectra(fast, fs, rate)
    hertz = np.arange(spectra.shape[1]) / per_hertz
    aliases = np.abs((np.array(mains) + fs / 2) % fs - fs / 2)
    is_mains = (np.abs(hertz[:, None] - aliases) < _MAINS_WIDTH).any(axis=1)

    floor = running_quantile(spectra[:, ::2], max(_FLOOR_WIDTH * per_hertz / 2, 7))
    floor = floor.repeat(2, axis=1)[:, : len(hertz)]
    least = floor * np.where(is_mains, _MAINS_OVER_FLOOR, _OVER_FLOOR)
    least = np.maximum(least, _NEGLIGIBLE * spectra.sum(axis=1, keepdims=True))
    # Frequencies scale with the species' heart, and the neighbourhood with them.
    pace = fs / rate
    slow = slice(int(_ABOVE_THE_HEART * pace * per_hertz))
    neighbours = tallest_neighbours(spectra[:, : 2 * slow.stop], pace * per_hertz)[:, slow]
    least[:, slow] = np.maximum(least[:, slow], _OVER_NEIGHBOURS * neighbours)
    least[:, (hertz < _LOWEST * pace) & ~(is_mains & (hertz > _LOWEST))] = np.inf

    is_line = spectra > least
    is_line[:, 1:-1] &= (spectra[:, 1:-1] > spectra[:, :-2]) & (spectra[:, 1:-1] >= spectra[:, 2:])
    is_line[:, [0, -1]] = False
    matters = (spectra * is_line).sum(axis=1) > _HARMLESS * power
    row, bins = np.nonzero(is_line & (is_mains | matters[:, None]))
    found = vertex(spectra, row, bins) / per_hertz
    return [found[row == index] for index in range(len(fast))]


def _fit_lines(
    fast: np.ndarray, lines: np.ndarray, high_pass: np.ndarray, fs: float, rate: float
) -> np.ndarray:
    """Return the interference in one row, by normalised convolution (Knutsson and Westin 1993).

    That is complex demodulation with weights, done for all lines in one filter.
    """
    window, cell = hann(_FOLLOWING * fs), max(round(_CELL * rate), 1)
    angles = 2 * np.pi * lines[:, None] / fs
    waves = np.cos(angles * (np.arange(len(window)) - len(window) // 2))
    gains = np.cos(angles * (np.arange(len(high_pass)) - len(high_pass) // 2)) @ high_pass
    # Lines that are close to each other or to their own mirror image would be counted twice.
    overlap = np.einsum("it,jt->ij", waves * window, waves) + 1e-3 * np.eye(len(lines))
    shares = np.linalg.solve(overlap, 1 / gains)
    taps = (window * np.einsum("i,it", shares, waves)).astype(np.float32)

    n_times, reach = fast.shape[1], len(taps) // 2
    n_fft = fft.next_fast_len(n_times + len(taps), real=True)
    response, coarse_window = fft.rfft(taps, n_fft), hann(_FOLLOWING * fs / cell)

    seen = recorded = np.zeros_like(fast)
    for remaining in reversed(range(_PASSES)):
        rest = fast - seen
        weights = _between_bursts(rest, cell)
        cover = ndimage.correlate1d(weights, coarse_window, mode="constant")
        cover = to_samples(np.maximum(cover, 0.1, dtype=np.float32), cell, fast.shape[1])
        rest *= to_samples(weights, cell, fast.shape[1])
        tones = fft.irfft(fft.rfft(rest, n_fft) * response, n_fft)[:, reach : reach + n_times]
        recorded = recorded + tones / cover
        if remaining:
            seen = correlate_rows(recorded, high_pass)
    return recorded[0]


def remove_interference(rows: np.ndarray, fs: float, rate: float, mains: Sequence[float]) -> None:
    """Subtract in place the lines of each row. ``rate`` is ``fs`` for a human-sized heart."""
    if rows.shape[1] < max(_SHORTEST * fs, 32):
        return
    high_pass = -hann(max(_HIGH_PASS * min(fs, 4 * rate), 4))
    high_pass[len(high_pass) // 2] += 1
    fast = correlate_rows(rows, high_pass)
    for x, own, lines in zip(rows, fast, _find_lines(fast, fs, rate, mains), strict=True):
        if len(lines):
            x -= _fit_lines(own[None], lines, high_pass, fs, rate)
