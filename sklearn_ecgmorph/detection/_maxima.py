"""Finding the peaks of a response."""

import numpy as np

from .._numeric.compile import helper, kernel
from .._numeric.simd import LANES, broadcast, less, load, trailing_zeros


@kernel
def local_maxima(x: np.ndarray, floors: np.ndarray, cells: np.ndarray, cell: int) -> np.ndarray:
    """Return the indices of the peaks in ``cells`` that top their cell's floor. Ends count."""
    found, count, last = np.empty(len(x) // 2 + 1, np.int64), 0, len(x) - 1
    for index in cells:
        floor = floors[index]
        for i in range(index * cell, min((index + 1) * cell, len(x))):
            here = x[np.uint64(i)]
            is_top = here > floor and (i == last or here >= x[np.uint64(i + 1)])
            if is_top and (i == 0 or here > x[np.uint64(i - 1)]):
                found[count] = i
                count += 1
    return found[:count]


@helper
def peaks_above(x: np.ndarray, floor: float, found: np.ndarray) -> int:
    """Write the indices of the inner peaks that top ``floor``, and return how many there are."""
    count, whole = 0, 1 + max(len(x) - 2, 0) // LANES * LANES
    for i in range(1, whole, LANES):
        here = load(x, i)
        lanes = less(broadcast(floor), here) & less(load(x, i - 1), here)
        lanes &= ~less(here, load(x, i + 1))
        while lanes:
            found[count] = i + trailing_zeros(lanes)
            count += 1
            lanes &= lanes - 1
    for i in range(whole, len(x) - 1):
        if x[i] > floor and x[i] > x[i - 1] and x[i] >= x[i + 1]:
            found[count] = i
            count += 1
    return count
