"""Compiled erosion, and the loop that runs chains of erosions block by block.

A dilation is the erosion of the negated signal, so each pass only takes minima and then multiplies
by ``sign``. A pass writes ``target[i]`` from ``source[i : i + length]``. It works in whole vectors,
and may touch up to ``SLACK`` samples past its end, whose values are never used. Meanwhile it
prefetches from the address ``ahead``, so that main memory works while the processor does.
"""

import numpy as np

from .._numeric.compile import helper, kernel
from .._numeric.simd import (
    LANES,
    all_finite,
    broadcast,
    load,
    minimum,
    prefetch,
    shift,
    store,
)

SLACK = 8 * LANES
FLAT = -1

# One erosion: the element's length, how many of its samples precede the origin, where its heights
# start (or FLAT), and the factor for the result.
STAGE = np.dtype([("length", np.intp), ("left", np.intp), ("heights", np.intp), ("sign", float)])
# Stages `first` to `last - 1`, fed with `sign * x`. The result enters the output times `weight`.
CHAIN = np.dtype([("first", np.intp), ("last", np.intp), ("sign", float), ("weight", float)])


@helper
def _erode_shaped(
    source: np.ndarray,
    source_sign: float,
    target: np.ndarray,
    count: int,
    heights: np.ndarray,
    sign: float,
    ahead: int,
) -> None:
    """Erode ``source_sign * source`` by an element of any shape."""
    # Four independent vectors hide the latency of each minimum.
    for i in range(0, count, 4 * LANES):
        for k in range(4):
            prefetch(ahead + 8 * (i + k * LANES))
        a = b = c = d = broadcast(np.inf)
        for k in range(len(heights)):
            a = minimum(a, source_sign * load(source, i + k) - heights[k])
            b = minimum(b, source_sign * load(source, i + k + LANES) - heights[k])
            c = minimum(c, source_sign * load(source, i + k + 2 * LANES) - heights[k])
            d = minimum(d, source_sign * load(source, i + k + 3 * LANES) - heights[k])
        store(target, i, a * sign)
        store(target, i + LANES, b * sign)
        store(target, i + 2 * LANES, c * sign)
        store(target, i + 3 * LANES, d * sign)


@helper
def _erode_short(
    source: np.ndarray, target: np.ndarray, count: int, length: int, sign: float, ahead: int
) -> None:
    """Erode by a flat element of at most 16 samples, doubling the window in registers."""
    doubled = 8 if length > 8 else 4 if length > 4 else 2 if length > 2 else 1
    rest = length - doubled
    ones = twos = fours = broadcast(np.inf)
    # Going backwards, the vector that follows this one is still in a register.
    for i in range((count + LANES - 1) // LANES * LANES, -1, -LANES):
        prefetch(ahead + 8 * (count - i))
        low = minimum(load(source, i), load(source, i + rest))
        if doubled > 1:
            low, ones = minimum(low, shift(low, ones, 1)), low
        if doubled > 2:
            low, twos = minimum(low, shift(low, twos, 2)), low
        if doubled > 4:
            low, fours = minimum(low, shift(low, fours, 4)), low
        store(target, i, low * sign)


@helper
def _erode_long(
    source: np.ndarray, target: np.ndarray, count: int, length: int, sign: float, ahead: int
) -> None:
    """Erode by a flat element of any length at a fixed cost per sample. Overwrites ``source``.

    The element is a short one, repeated at every ``LANES``-th sample. Those repeats line up in one
    lane, where van Herk's algorithm joins them from a backward and a forward running minimum.
    """
    span = (length - 1) // LANES * LANES
    end = (count + span - 1) // LANES * LANES
    _erode_short(source, target, end, length - span + LANES, 1.0, ahead)
    start = 0
    while start < count:
        i = start + span - LANES
        low = load(target, i)
        while i > start:
            store(source, i, low)
            i -= LANES
            low = minimum(low, load(target, i))
        store(target, start, low * sign)
        low, i, start = broadcast(np.inf), start + LANES, start + span
        while i < min(start, count):
            low = minimum(low, load(target, i + span - LANES))
            store(target, i, minimum(low, load(source, i)) * sign)
            i += LANES


@helper
def _scale(samples: np.ndarray, out: np.ndarray, factor: float) -> None:
    whole = len(samples) // LANES * LANES
    for i in range(0, whole, LANES):
        store(out, i, factor * load(samples, i))
    for i in range(whole, len(samples)):
        out[i] = factor * samples[i]


@helper
def _mix(a: np.ndarray, a_weight: float, b: np.ndarray, b_weight: float, out: np.ndarray) -> bool:
    """Write ``a_weight * a + b_weight * b``, and tell whether ``a`` is finite."""
    whole = len(out) // LANES * LANES
    finite = True
    for i in range(0, whole, LANES):
        vector = load(a, i)
        finite &= all_finite(vector)
        part = b_weight * load(b, i)
        store(out, i, a_weight * vector + part)
    for i in range(whole, len(out)):
        finite &= np.isfinite(a[i])
        out[i] = a_weight * a[i] + b_weight * b[i]
    return finite


@helper
def _repeat_ends(block: np.ndarray, origin: int, count: int, n_times: int) -> None:
    """Give the end samples' values to the part of a block that lies outside the signal."""
    for i in range(-origin):
        block[i] = block[-origin]
    for i in range(n_times - origin, count):
        block[i] = block[n_times - origin - 1]


@kernel
def run_chains(
    rows: np.ndarray,
    out: np.ndarray,
    input_weight: float,
    chains: np.ndarray,
    stages: np.ndarray,
    heights: np.ndarray,
    scratch: np.ndarray,
    block_length: int,
) -> bool:
    """Write ``input_weight * rows`` plus the weighted results of the chains to ``out``.

    Gives up and returns False at a sample that is not finite, which saves a pass to look for one.
    """
    n_times = rows.shape[1]
    source, target = scratch[0], scratch[1]
    for row in range(rows.shape[0]):
        # Blocks after the first start where the output starts a cache line.
        skew = (np.intp(out.ctypes.data) // out.itemsize + row * n_times) % LANES
        for edge in range(-skew, n_times, block_length):
            start, stop = max(edge, 0), min(edge + block_length, n_times)
            next_input = np.intp(rows.ctypes.data) + rows.itemsize * (row * n_times + stop)
            this_output = np.intp(out.ctypes.data) + out.itemsize * (row * n_times + start)
            for index in range(len(chains)):
                chain = chains[index]
                origin, count = start, stop - start
                for step in range(chain.first, chain.last):
                    origin -= stages[step].left
                    count += stages[step].length - 1
                samples = rows[row, max(origin, 0) : origin + count]
                # Away from the ends, a shaped first stage reads the input where it lies.
                in_place = origin >= 0 and origin + count + SLACK <= n_times
                in_place &= stages[chain.first].heights != FLAT
                if not in_place:
                    _scale(samples, source[max(-origin, 0) :], chain.sign)

                for step in range(chain.first, chain.last):
                    stage = stages[step]
                    length, sign = stage.length, stage.sign
                    element = heights[stage.heights : stage.heights + length]
                    ahead = this_output if step % 2 else next_input
                    _repeat_ends(source, origin, count, n_times)
                    origin += stage.left
                    count -= length - 1
                    if in_place and step == chain.first:
                        _erode_shaped(samples, chain.sign, target, count, element, sign, ahead)
                    elif stage.heights != FLAT:
                        _erode_shaped(source, 1.0, target, count, element, sign, ahead)
                    elif length <= 2 * LANES:
                        _erode_short(source, target, count, length, sign, ahead)
                    else:
                        _erode_long(source, target, count, length, sign, ahead)
                    source, target = target, source

                result = out[row, start:stop]
                if index > 0:
                    _mix(result, 1.0, source, chain.weight, result)
                elif not _mix(rows[row, start:stop], input_weight, source, chain.weight, result):
                    return False
    return True
