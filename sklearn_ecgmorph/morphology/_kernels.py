"""Compiled erosion, and the loop that runs chains of erosions block by block.

A dilation is the erosion of the negated signal, so each pass only takes minima and then multiplies
by ``sign``. A pass writes ``target[i]`` from ``source[i : i + length]``. It works in whole vectors,
and may touch up to ``SLACK`` samples past its end, whose values are never used. Meanwhile it
prefetches from the address ``ahead``, so that main memory works while the processor does.
"""

import numpy as np

from ._compile import kernel
from ._simd import LANES, add, broadcast, load, minimum, multiply, prefetch, shift, store, subtract

SLACK = 8 * LANES
FLAT = -1

# One erosion: the element's length, how many of its samples precede the origin, where its heights
# start (or FLAT), and the factor for the result.
STAGE = np.dtype([("length", np.intp), ("left", np.intp), ("heights", np.intp), ("sign", float)])
# Stages `first` to `last - 1`, fed with `sign * x`. The result enters the output times `weight`.
CHAIN = np.dtype([("first", np.intp), ("last", np.intp), ("sign", float), ("weight", float)])


@kernel
def _erode_shaped(
    source: np.ndarray, target: np.ndarray, count: int, heights: np.ndarray, sign: float, ahead: int
) -> None:
    factor = broadcast(sign)
    # Four independent vectors hide the latency of each minimum.
    for i in range(0, count, 4 * LANES):
        for k in range(4):
            prefetch(ahead + 8 * (i + k * LANES))
        a = b = c = d = broadcast(np.inf)
        for k in range(len(heights)):
            height = broadcast(heights[k])
            a = minimum(a, subtract(load(source, i + k), height))
            b = minimum(b, subtract(load(source, i + k + LANES), height))
            c = minimum(c, subtract(load(source, i + k + 2 * LANES), height))
            d = minimum(d, subtract(load(source, i + k + 3 * LANES), height))
        store(target, i, multiply(a, factor))
        store(target, i + LANES, multiply(b, factor))
        store(target, i + 2 * LANES, multiply(c, factor))
        store(target, i + 3 * LANES, multiply(d, factor))


@kernel
def _erode_short(
    source: np.ndarray, target: np.ndarray, count: int, length: int, sign: float, ahead: int
) -> None:
    """Erode by a flat element of at most 16 samples, doubling the window in registers."""
    doubled = 8 if length > 8 else 4 if length > 4 else 2 if length > 2 else 1
    rest = length - doubled
    factor = broadcast(sign)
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
        store(target, i, multiply(low, factor))


@kernel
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
    factor = broadcast(sign)
    for start in range(0, count, span):
        low = broadcast(np.inf)
        for i in range(start + span - LANES, start - 1, -LANES):
            low = minimum(low, load(target, i))
            store(source, i, low)
        store(target, start, multiply(low, factor))
        low = broadcast(np.inf)
        for i in range(start + LANES, min(start + span, count), LANES):
            low = minimum(low, load(target, i + span - LANES))
            store(target, i, multiply(minimum(low, load(source, i)), factor))


@kernel
def _scale(samples: np.ndarray, out: np.ndarray, factor: float) -> None:
    whole = len(samples) // LANES * LANES
    for i in range(0, whole, LANES):
        store(out, i, multiply(broadcast(factor), load(samples, i)))
    for i in range(whole, len(samples)):
        out[i] = factor * samples[i]


@kernel
def _mix(a: np.ndarray, a_weight: float, b: np.ndarray, b_weight: float, out: np.ndarray) -> None:
    whole = len(out) // LANES * LANES
    for i in range(0, whole, LANES):
        part = multiply(broadcast(a_weight), load(a, i))
        store(out, i, add(part, multiply(broadcast(b_weight), load(b, i))))
    for i in range(whole, len(out)):
        out[i] = a_weight * a[i] + b_weight * b[i]


@kernel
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
) -> None:
    """Write ``input_weight * rows`` plus the weighted results of the chains to ``out``."""
    n_times = rows.shape[1]
    source, target = scratch[0], scratch[1]
    for row in range(rows.shape[0]):
        for start in range(0, n_times, block_length):
            stop = min(start + block_length, n_times)
            offset = row * n_times + start
            next_input = np.intp(rows.ctypes.data) + rows.itemsize * (offset + block_length)
            this_output = np.intp(out.ctypes.data) + out.itemsize * offset
            for index in range(len(chains)):
                chain = chains[index]
                origin, count = start, stop - start
                for step in range(chain.first, chain.last):
                    origin -= stages[step].left
                    count += stages[step].length - 1
                samples = rows[row, max(origin, 0) : origin + count]
                _scale(samples, source[max(-origin, 0) :], chain.sign)

                for step in range(chain.first, chain.last):
                    stage = stages[step]
                    ahead = next_input if step == 0 else this_output
                    _repeat_ends(source, origin, count, n_times)
                    origin += stage.left
                    count -= stage.length - 1
                    if stage.heights != FLAT:
                        element = heights[stage.heights : stage.heights + stage.length]
                        _erode_shaped(source, target, count, element, stage.sign, ahead)
                    elif stage.length <= 2 * LANES:
                        _erode_short(source, target, count, stage.length, stage.sign, ahead)
                    else:
                        _erode_long(source, target, count, stage.length, stage.sign, ahead)
                    source, target = target, source

                result = out[row, start:stop]
                if index == 0:
                    _mix(rows[row, start:stop], input_weight, source, chain.weight, result)
                else:
                    _mix(result, 1.0, source, chain.weight, result)
