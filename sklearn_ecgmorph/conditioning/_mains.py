"""Finding mains hum, and fitting its amplitude and phase as they wander."""

from functools import lru_cache

import numpy as np

from .._numeric.compile import kernel
from .._numeric.fir import dot
from .._numeric.running import running_mean

# Ten periods of 50 Hz and twelve of 60 Hz.
_CELL_DURATION = 0.2
_FIT_CELLS, _TUNING_CELLS = 7, 41
# A line must top what noise alone would give by this factor in power.
_SIGNIFICANCE = 6.0
# Harmonics are sought once a line reaches this share of the mean step between samples.
_STRONG, _MAX_HARMONIC = 0.3, 4
# In Hz: hum that folds down too far cannot be told from the ECG, nor at fs / 2 from its own alias.
_LOWEST_ALIAS, _BELOW_NYQUIST = 15.0, 1.0
_IN_TUNE = 0.1
_TINY = 1e-20


@kernel
def _project(x: np.ndarray, real: np.ndarray, imaginary: np.ndarray, angle: float) -> np.ndarray:
    """Return the complex amplitude in each whole cell, with its phase counted from sample 0."""
    cell = len(real) - 2
    amplitudes = np.empty((len(x) - 2) // cell, np.complex128)
    turn, phasor = np.exp(-1j * angle * cell), 1.0 + 0j
    for index in range(len(amplitudes)):
        part = x[index * cell : (index + 1) * cell + 2]
        amplitudes[index] = complex(dot(part, real), dot(part, imaginary)) * phasor
        phasor *= turn
    return amplitudes


@kernel
def _subtract_tone(x: np.ndarray, amplitudes: np.ndarray, cell: int, angle: float) -> None:
    """Subtract a tone whose amplitude runs in straight lines through those of the cells."""
    wave, last = np.exp(1j * angle * np.arange(cell)), len(amplitudes) - 1
    for index in range(-1, len(x) // cell + 1):
        left, first = max(min(index, last - 1), 0), index * cell + cell // 2 + 1
        phasor = np.exp(1j * angle * max(first, 0))
        slope = (amplitudes[left + 1] - amplitudes[left]) / cell * phasor
        start = amplitudes[left] * phasor + slope * (max(first, 0) - left * cell - (cell + 1) / 2)
        part = x[max(first, 0) : max(first + cell, 0)]
        for i in range(len(part)):
            real, imaginary = start.real + i * slope.real, start.imag + i * slope.imag
            part[i] -= real * wave[i].real - imaginary * wave[i].imag


@lru_cache(32)
def _tone_filters(angle: float, cell: int) -> tuple[np.ndarray, ...]:
    """Return the taps that fit the tone to the curvature of a cell, which is free of drift."""
    phase = angle * np.arange(1, cell + 1)
    fit = np.linalg.pinv(np.column_stack([np.cos(phase), -np.sin(phase)])) / (2 - 2 * np.cos(angle))
    return tuple(np.convolve(taps, [-1, 2, -1]) for taps in fit)


def _fit_line(x: np.ndarray, angle: float, cell: int) -> np.ndarray:
    """Return each cell's amplitude of the hum near ``angle`` radians a sample; 0 if it has none."""
    amplitudes = _project(x, *_tone_filters(angle, cell), angle)
    # Cells that hold a QRS complex stand out from both neighbours, and count for little.
    change = np.pad(np.abs(np.diff(amplitudes)), 1, "edge")
    change = np.minimum(change[1:], change[:-1])
    usual = running_mean(np.sqrt(change), _TUNING_CELLS) ** 2
    weights = 1 / (1 + (change / (2 * usual + _TINY)) ** 2) + 1e-6

    # The amplitudes turn as far as the frequency is off. A longer lag refines the first guess.
    steady, rotation = amplitudes, np.ones_like(amplitudes)
    for lag in (1, 3):
        weighted = weights * steady
        turns = running_mean(weighted[lag:] * weighted[:-lag].conj(), _TUNING_CELLS)
        advance = np.pad(np.angle(turns), (lag - lag // 2, lag // 2), "edge") / lag
        rotation *= np.exp(1j * np.cumsum(advance))
        steady = amplitudes * rotation.conj()

    density = running_mean(weights, _FIT_CELLS)
    fit = running_mean(weights * steady, _FIT_CELLS) / density
    scatter = running_mean(np.abs(weights * (steady - fit) / density) ** 2, _TUNING_CELLS)
    chance = scatter / min(1.5 * _FIT_CELLS, len(fit) / 2)
    power = running_mean(np.abs(fit) ** 2, _TUNING_CELLS / 2)
    return fit * rotation * np.clip(2 - 2 * _SIGNIFICANCE * chance / (power + _TINY), 0, 1)


def _remove_line(x: np.ndarray, hertz: float, fs: float, cell: int) -> tuple[float, float]:
    """Subtract the hum near ``hertz``. Return its mean amplitude and its frequency."""
    hum = _fit_line(x, 2 * np.pi * hertz / fs, cell)
    offset = np.angle((hum[1:] * hum[:-1].conj()).sum()) * fs / (2 * np.pi * cell)
    # Straight lines cannot follow amplitudes that turn fast, so a tone that is off is fitted anew.
    if abs(offset) > _IN_TUNE and hertz + offset < fs / 2 - _BELOW_NYQUIST:
        hertz += offset
        hum = _fit_line(x, 2 * np.pi * hertz / fs, cell)
    if hum.any():
        _subtract_tone(x, hum, cell, 2 * np.pi * hertz / fs)
    return float(np.abs(hum).mean()), hertz


def remove_mains(x: np.ndarray, fs: float, frequencies: list[float]) -> None:
    """Subtract in place the hum at each of ``frequencies`` and its harmonics, where it is found.

    ``x`` is in units of its mean step between samples.
    """
    cell = round(_CELL_DURATION * fs)
    if cell < 4 or len(x) < 5 * cell + 2:
        return
    for frequency in frequencies:
        alias = abs((frequency + fs / 2) % fs - fs / 2)
        if not _LOWEST_ALIAS < alias < fs / 2 - _BELOW_NYQUIST:
            continue
        amplitude, measured = _remove_line(x, alias, fs, cell)
        for hertz in measured * np.arange(2, _MAX_HARMONIC + 1):
            if amplitude > _STRONG and hertz < fs / 2 - _BELOW_NYQUIST and frequency < fs / 2:
                _remove_line(x, hertz, fs, cell)
