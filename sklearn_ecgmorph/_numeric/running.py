"""Running quantiles and means of short series, with mirrored ends.

scipy.ndimage has both, but holds the GIL for the first, and takes longer to start than these run.
"""

import numpy as np

from .compile import helper, kernel
from .fir import correlate


@helper
def _mirrored(values: np.ndarray, reach: int) -> np.ndarray:
    """Extend both ends by at most their own length, as ndimage's "reflect" does."""
    count, out = len(values), np.empty(len(values) + 2 * reach)
    for i in range(reach):
        out[reach - 1 - i], out[reach + count + i] = values[i], values[count - 1 - i]
    for i in range(count):
        out[reach + i] = values[i]
    return out


@kernel
def _running_rank(values: np.ndarray, size: int, rank: int) -> np.ndarray:
    padded, out = _mirrored(values, size // 2), np.empty(len(values))
    # The window stays sorted. Dropping and inserting without branches lets both vectorise.
    window, rest = np.full(size, np.inf), np.full(size + 1, np.inf)
    rest[0] = -np.inf
    for i in range(len(padded)):
        old, new = padded[i - size] if i >= size else np.inf, padded[i]
        for k in range(size - 1):
            here, following = window[k], window[k + 1]
            rest[k + 1] = here if here < old else following
        for k in range(size):
            low, high = rest[k], rest[k + 1]
            capped = high if high < new else new
            window[k] = low if low > capped else capped
        if i >= size - 1:
            out[i - size + 1] = window[rank]
    return out


def running_quantile(values: np.ndarray, width: float, quantile: float = 0.5) -> np.ndarray:
    """Return a quantile, by default the median, of an odd number of values around each."""
    size = min(int(width), 2 * len(values) - 1) | 1
    return _running_rank(np.array(values, float), size, min(int(quantile * size), size - 1))


@kernel
def _running_triangle(values: np.ndarray, size: int) -> np.ndarray:
    taps, out = np.empty(2 * size - 1), np.empty(len(values))
    for k in range(len(taps)):
        taps[k] = (size - abs(k + 1 - size)) / size**2
    correlate(_mirrored(values, size - 1), taps, out)
    return out


def running_mean(values: np.ndarray, width: float) -> np.ndarray:
    """Average real or complex values under a triangle, whose base is twice ``width`` long."""
    if values.dtype.kind == "c":
        return running_mean(values.real, width) + 1j * running_mean(values.imag, width)
    return _running_triangle(np.array(values, float), min(int(width), len(values)) | 1)
