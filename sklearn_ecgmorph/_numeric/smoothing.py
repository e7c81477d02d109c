"""Smoothing without delay, whose rounding does not depend on where a signal was cut."""

import numpy as np

from .compile import kernel
from .fir import hann

_BLOCK = 1024


@kernel
def _correlate_spaced(x: np.ndarray, taps: np.ndarray, spacing: int, out: np.ndarray) -> None:
    half, last = len(taps) // 2 * spacing, len(x) - 1
    for start in range(0, len(x), _BLOCK):
        block = out[start : start + _BLOCK]
        for i in range(len(block)):
            block[i] = 0
        for k in range(len(taps)):
            origin = start - half + k * spacing
            first = min(max(-origin, 0), len(block))
            stop = max(min(len(x) - origin, len(block)), first)
            for i in range(first):
                block[i] += taps[k] * x[0]
            for i in range(first, stop):
                block[np.uint64(i)] += taps[k] * x[np.uint64(origin + i)]
            for i in range(stop, len(block)):
                block[i] += taps[k] * x[last]


def correlate_spaced(x: np.ndarray, taps: np.ndarray, spacing: int = 1) -> np.ndarray:
    """Correlate with an odd number of taps, ``spacing`` samples apart. End samples repeat."""
    out = np.empty(len(x))
    _correlate_spaced(np.require(x, float, ["C", "W"]), taps, spacing, out)
    return out


class HannSmoother:
    """A Hann window ``width`` samples wide, which halves a sine of that period.

    Its taps are spaced out, and a short triangle fills in between them. The cost so grows with
    the square root of the width.
    """

    def __init__(self, width: float) -> None:
        self._spacing = max(int(np.sqrt(width / 4)), 1)
        self._taps = hann(max(width / self._spacing, 1))
        self._triangle = np.bartlett(2 * self._spacing + 1)[1:-1] / self._spacing
        self.reach = len(self._taps) // 2 * self._spacing + self._spacing - 1

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return correlate_spaced(correlate_spaced(x, self._triangle), self._taps, self._spacing)
