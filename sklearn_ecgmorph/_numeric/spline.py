"""Taking a baseline off a signal, given its level at some knots."""

import numpy as np

from .compile import as_kernel_input, kernel


@kernel
def _subtract_spline(x: np.ndarray, knots: np.ndarray, levels: np.ndarray, out: np.ndarray) -> None:
    last = len(knots) - 1
    slopes = np.empty(len(knots))
    for k in range(len(knots)):
        before, after = max(k - 1, 0), min(k + 1, last)
        slopes[k] = (levels[after] - levels[before]) / max(knots[after] - knots[before], 1)
    for k, start, stop in ((0, 0, knots[0]), (last, knots[last], len(x))):
        for i in range(start, stop):
            out[i] = x[i] - levels[k] - slopes[k] * (i - knots[k])
    for k in range(last):
        level, slope, length = levels[k], slopes[k], knots[k + 1] - knots[k]
        chord = (levels[k + 1] - level) / length
        square = (3 * chord - 2 * slope - slopes[k + 1]) / length
        cube = (slope + slopes[k + 1] - 2 * chord) / length**2
        for i in range(length):
            at = np.uint64(knots[k] + i)
            out[at] = x[at] - level - i * (slope + i * (square + i * cube))


def without_spline(x: np.ndarray, knots: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return ``x`` in float32, less a cubic Hermite spline through levels at rising samples.

    SciPy's splines take longer to set up than this takes to run on a strip.
    """
    out = np.empty(len(x), np.float32)
    samples = as_kernel_input(x.astype(float, copy=False))
    _subtract_spline(samples, knots, levels.astype(float), out)
    return out
