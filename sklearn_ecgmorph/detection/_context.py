"""Stage 7: how a candidate fits among the beats that have been found around it.

A P or T wave lies close to a sharper peak. Noise splits an interval, where a weak beat fills a
hole. And in noise alone, the supposed beats neither resemble each other nor keep time.
"""

from typing import NamedTuple

import numpy as np

from .._numeric.compile import helper, kernel
from .._numeric.running import running_rank
from ._appearance import limited
from ._envelopes import N_BANDS, NARROW
from ._leads import RATE, Events
from ._selection import REFRACTORY
from ._templates import SHIFTS, WINDOW, align

# The columns. Ratios come first, and get their logarithm taken.
# The usual interval nearby and in the long run, the span between both neighbours over each of them,
# and three measures of irregularity.
_USUAL, _SPAN, _IRREGULARITY = 0, 2, 4
# For the beat before and the one after: the interval; that over both usual ones, and over the next
# but one; and how much of the candidate's shape this beat leaves unexplained.
_INTERVALS, _PER_INTERVAL = 7, 5
_N_RATIOS = _INTERVALS + 2 * _PER_INTERVAL
# The candidate's evidence, and the mean evidence, misfit and narrow height of the beats around it.
_OWN, _AROUND = _N_RATIOS, _N_RATIOS + 1
# The mean evidence of many more beats, and how many are around.
_FAR = _AROUND + 3
# The best evidence at one and at two usual intervals before the candidate, and after it.
_ECHOES = _FAR + 2
# For each of the two neighbours, then for the strongest rival close by on either side: its
# evidence, its misfit, its distance, and its heights over the candidate's.
_OTHERS, _PER_OTHER = _ECHOES + 4, 3 + N_BANDS
N_CONTEXT = _OTHERS + 4 * _PER_OTHER

# Beats on either side that count as around a candidate, and as far.
_N_AROUND, _N_FAR = 6, 60
# In working samples. P and T waves lie this close to their beat, and longer intervals are all
# alike.
_RIVAL_REACH, _LONGEST = int(0.45 * RATE), 4 * RATE
# How far a neighbour may be shifted to match.
_REACH = 7
# The long-run interval is a median of so many pairs of intervals, which are steady even in
# bigeminy.
_N_PAIRS = 31
# A change of interval counts up to this share, so that one wrong beat does not hide a steady
# rhythm.
_LARGEST_CHANGE = 0.3
# A peak is on time within this share of an interval.
_ON_TIME = 0.1
# Evidence is divided by this, to be of the size of the other features.
_EVIDENCE_SCALE = 3.0
# The running sums over a lead's beats.
_EVIDENCE, _MISFIT, _HEIGHT, _INTERVAL, _CHANGE, _SECOND_CHANGE, _N_SUMS = range(7)


class Judged(NamedTuple):
    """What is known of each candidate so far."""

    evidence: np.ndarray  # log odds of being a beat
    is_beat: np.ndarray
    heights: np.ndarray  # (n_candidates, N_BANDS)
    misfit: np.ndarray  # with the best template


@helper
def _sum_over_beats(known: Judged, times: np.ndarray, beats: np.ndarray, sums: np.ndarray) -> None:
    """Write running sums, in which row ``i`` covers the beats before ``i``."""
    for k in range(_N_SUMS):
        sums[0, k] = 0
    last = last_but_one = 0.0
    for i, beat in enumerate(beats):
        later = max(i, 1)
        interval = (
            float(min(times[beats[later]] - times[beats[later - 1]], _LONGEST))
            if len(beats) > 1
            else RATE
        )
        sums[i + 1, _EVIDENCE] = limited(known.evidence[beat] / _EVIDENCE_SCALE)
        sums[i + 1, _MISFIT] = known.misfit[beat]
        sums[i + 1, _HEIGHT] = known.heights[beat, NARROW]
        sums[i + 1, _INTERVAL] = interval
        sums[i + 1, _CHANGE] = min(abs(1 - last / interval), _LARGEST_CHANGE)
        sums[i + 1, _SECOND_CHANGE] = min(abs(1 - last_but_one / interval), _LARGEST_CHANGE)
        last, last_but_one = interval, last
        for k in range(_N_SUMS):
            sums[i + 1, k] += sums[i, k]


@helper
def _long_run_intervals(times: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Return the median interval around every fourth beat."""
    pairs = np.empty(len(beats) // 4 + 1)
    for i in range(len(pairs)):
        first = max(min(4 * i, len(beats) - 3), 0)
        pairs[i] = (
            min((times[beats[first + 2]] - times[beats[first]]) / 2, _LONGEST)
            if len(beats) > 2
            else RATE
        )
    return running_rank(pairs, np.int64(_N_PAIRS), 0.5)


@kernel
def _describe(
    shapes: np.ndarray, candidates: Events, known: Judged, wanted: np.ndarray, out: np.ndarray
) -> None:
    times, evidence = candidates.times, known.evidence
    all_beats = np.empty(len(times), np.int64)
    sums = np.empty((len(times) + 1, _N_SUMS))
    means = np.empty((2, _N_SUMS))
    scratch = np.empty(4 * SHIFTS, np.float32)
    n = -1
    for row in range(len(shapes)):
        first, last = candidates.starts[row], candidates.starts[row + 1]
        n_beats = 0
        for i in range(first, last):
            all_beats[n_beats] = i
            n_beats += known.is_beat[i]
        beats = all_beats[:n_beats]
        _sum_over_beats(known, times, beats, sums)
        long_runs = _long_run_intervals(times, beats)

        before, after = -1, 0
        for i in range(first, last):
            if not wanted[i]:
                continue
            n += 1
            # The neighbours are the nearest beats that the candidate could coexist with.
            while before + 1 < n_beats and times[i] - times[beats[before + 1]] >= REFRACTORY:
                before += 1
            while after < n_beats and times[beats[after]] - times[i] < REFRACTORY:
                after += 1

            # The beats around it.
            for scale, reach in enumerate((_N_FAR, _N_AROUND)):
                low, high = max(before + 1 - reach, 0), min(after + reach, n_beats)
                share = 1 / max(high - low, 1)
                for k in range(_N_SUMS):
                    means[scale, k] = (sums[high, k] - sums[low, k]) * share
            usual = means[1, _INTERVAL] if n_beats else RATE
            long_run = long_runs[after // 4]
            out[n, _USUAL] = usual / RATE
            out[n, _USUAL + 1] = long_run / RATE
            out[n, _IRREGULARITY] = 10 * means[1, _CHANGE]
            out[n, _IRREGULARITY + 1] = 10 * means[1, _SECOND_CHANGE]
            out[n, _IRREGULARITY + 2] = 10 * means[0, _CHANGE]
            out[n, _OWN] = limited(evidence[i] / _EVIDENCE_SCALE)
            out[n, _AROUND] = means[1, _EVIDENCE]
            out[n, _AROUND + 1] = means[1, _MISFIT]
            out[n, _AROUND + 2] = limited(known.heights[i, NARROW] - means[1, _HEIGHT]) * (
                n_beats > 0
            )
            out[n, _FAR] = means[0, _EVIDENCE]
            out[n, _FAR + 1] = (high - low) / _N_AROUND

            span = 0.0
            for side, step in enumerate((-1, 1)):
                # The neighbour on this side.
                beat = after if side else before
                neighbour = beats[beat] if 0 <= beat < n_beats else -1
                interval = further = usual
                likeness = 0.0
                if neighbour >= 0:
                    interval = min(abs(times[neighbour] - times[i]), _LONGEST)
                    own_shape = shapes[row, times[i] - WINDOW // 2 :]
                    likeness, _, _ = align(
                        shapes[row], times[neighbour], own_shape, np.int64(_REACH), scratch
                    )
                    if 0 <= beat + 2 * step < n_beats:
                        further = abs(times[beats[beat + 2 * step]] - times[beats[beat + step]])
                span += interval
                column = _INTERVALS + side * _PER_INTERVAL
                out[n, column] = interval / RATE
                out[n, column + 1] = interval / usual
                out[n, column + 2] = interval / long_run
                out[n, column + 3] = interval / further
                out[n, column + 4] = 1.005 - max(likeness, 0) ** 2

                # The other candidates on this side: the rival, and those that keep time with it.
                rival, once, twice = -1, -6.0, -6.0
                reach = max(2 * (1 + _ON_TIME) * long_run, _RIVAL_REACH)
                j = i + step
                while first <= j < last and abs(times[j] - times[i]) < reach:
                    distance = abs(times[j] - times[i])
                    if distance < _RIVAL_REACH and (rival < 0 or evidence[j] > evidence[rival]):
                        rival = j
                    if abs(distance - long_run) < _ON_TIME * long_run:
                        once = max(once, evidence[j])
                    if distance > 2 * (1 - _ON_TIME) * long_run:
                        twice = max(twice, evidence[j])
                    j += step
                out[n, _ECHOES + 2 * side] = limited(once / _EVIDENCE_SCALE)
                out[n, _ECHOES + 2 * side + 1] = limited(twice / _EVIDENCE_SCALE)

                # An absent other looks like a distant peak that is no beat.
                for place, other in ((side, neighbour), (2 + side, rival)):
                    column, is_there = _OTHERS + place * _PER_OTHER, other >= 0
                    distance = abs(times[other] - times[i]) if is_there else _RIVAL_REACH
                    out[n, column] = limited(evidence[other] / _EVIDENCE_SCALE) if is_there else -2
                    out[n, column + 1] = known.misfit[other] * is_there
                    out[n, column + 2] = 4 * min(distance / _RIVAL_REACH, 1)
                    for band in range(N_BANDS):
                        difference = known.heights[other, band] - known.heights[i, band]
                        out[n, column + 3 + band] = limited(difference) * is_there
            out[n, _SPAN] = span / (2 * usual)
            out[n, _SPAN + 1] = span / (2 * long_run)


def describe_context(
    shapes: np.ndarray, candidates: Events, known: Judged, wanted: np.ndarray
) -> np.ndarray:
    """Return a row of features for each candidate that is ``wanted``."""
    features = np.empty((np.count_nonzero(wanted), N_CONTEXT), np.float32)
    _describe(shapes, candidates, known, wanted, features)
    features[:, :_N_RATIOS] = np.log(features[:, :_N_RATIOS].clip(0.005, 50))
    return features
