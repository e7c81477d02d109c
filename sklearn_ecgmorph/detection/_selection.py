"""Choosing beats among candidates: the sequence with the most evidence and the likeliest rhythm."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._numeric.compile import kernel
from .._numeric.running import running_quantile

# A peak with no more evidence than this is no candidate.
LEAST_EVIDENCE = -3.0


@dataclass(frozen=True)
class Candidates:
    """Possible beats in order of time, which counts working samples."""

    times: np.ndarray
    evidence: np.ndarray
    # Heights in the narrow and the wide QRS band, which tell P and T waves from beats.
    sharpness: np.ndarray
    bulk: np.ndarray
    # 1 or -1 where a template puts an upward or downward R peak at this time, else 0.
    polarities: np.ndarray
    noisiness: np.ndarray

    def __getitem__(self, selection: np.ndarray) -> "Candidates":
        return Candidates(*(getattr(self, field.name)[selection] for field in fields(self)))


class _WaveRules(NamedTuple):
    """When a candidate is taken for the T or P wave of its neighbour. Times are in seconds."""

    refractory: float
    t_within: float
    t_sharpness: float
    late_t_within: float
    late_t_sharpness: float
    p_within: float
    p_sharpness: float
    max_bulk: float
    penalty: float


_RULES = _WaveRules(
    refractory=0.2,
    t_within=0.32,
    t_sharpness=0.38,
    late_t_within=0.48,
    late_t_sharpness=0.1,
    p_within=0.33,
    p_sharpness=0.5,
    max_bulk=3.5,
    penalty=8.0,
)

# Intervals are tabulated by the logarithm of their ratio to the local mean interval.
_BINS_PER_E_FOLD, _MIDDLE_BIN = 40, 60
_NO_RHYTHM = np.zeros(2 * _MIDDLE_BIN + 1)
_LONGEST_INTERVAL = 3.0
_LOCAL_BEATS = 61
_RHYTHM_WEIGHT, _RHYTHM_BONUS = 0.7, 0.8
_RHYTHM_BLUR, _SURPRISE_DENSITY = 0.06, 0.055
# Rhythm counts for little in a clean lead, where an early beat is simply an early beat.
_CLEAN_WEIGHT, _WEIGHT_PER_E_FOLD, _NOISY_WEIGHT = 0.4, 0.28, 1.0
_RHYTHM_PASSES = 2
# A stretch is ECG if its beats' mean support reaches a threshold. Leaving or entering one has a
# cost, so that single beats do not decide.
_MIN_SUPPORT, _MAX_SUPPORT, _SWITCH_COST = 1.3, 2.5, 15.0
# Noise does not reach this evidence, so such a beat stays whatever surrounds it.
_CERTAIN = 7.0


@kernel
def _best_path(
    times: np.ndarray,
    evidence: np.ndarray,
    sharpness: np.ndarray,
    bulk: np.ndarray,
    bin_of_interval: np.ndarray,
    bin_of_mean: np.ndarray,
    weights: np.ndarray,
    rhythm: np.ndarray,
    rarest: float,
    rate: float,
    rules: _WaveRules,
) -> np.ndarray:
    """Return the indices of the best sequence, by the Viterbi algorithm."""
    count = len(times)
    total, previous = np.empty(count), np.empty(count, np.int64)
    # Candidates too far back for the table are summed up by the best of them.
    oldest, distant, distant_total = 0, -1, 0.0
    last, last_total = -1, 0.0
    for i in range(count):
        while times[i] - times[oldest] >= len(bin_of_interval):
            if total[oldest] + rarest > distant_total:
                distant, distant_total = oldest, total[oldest] + rarest
            oldest += 1
        link, best = distant, distant_total
        for j in range(oldest, i):
            interval = times[i] - times[j]
            if interval < rules.refractory * rate:
                break
            position = int(bin_of_interval[interval] - bin_of_mean[i])
            score = total[j] + weights[i] * rhythm[min(max(position, 0), len(rhythm) - 1)]
            if interval < rules.late_t_within * rate:
                late = max(interval / rate - rules.t_within, 0) / (
                    rules.late_t_within - rules.t_within
                )
                limit = rules.t_sharpness + late * (rules.late_t_sharpness - rules.t_sharpness)
                is_t = sharpness[i] < limit * sharpness[j] and bulk[i] < rules.max_bulk * bulk[j]
                is_p = interval < rules.p_within * rate and bulk[j] < rules.max_bulk * bulk[i]
                if is_t or (is_p and sharpness[j] < rules.p_sharpness * sharpness[i]):
                    score -= rules.penalty
            if score > best:
                link, best = j, score
        total[i], previous[i] = best + evidence[i], link
        if total[i] > last_total:
            last, last_total = i, total[i]
    path, start = np.empty(count, np.int64), count
    while last >= 0:
        start -= 1
        path[start], last = last, previous[last]
    return path[start:]


@kernel
def _is_supported(surplus: np.ndarray, switch_cost: float) -> np.ndarray:
    """Keep the stretches whose surplus outweighs the cost of their ends: Viterbi on two states."""
    advantage, running = np.empty(len(surplus)), 0.0
    for i in range(len(surplus)):
        running = advantage[i] = min(max(running, -switch_cost), switch_cost) + surplus[i]
    keep, state = np.empty(len(surplus), np.bool_), running > 0
    for i in range(len(surplus) - 1, -1, -1):
        if abs(advantage[i]) > switch_cost:
            state = advantage[i] > 0
        keep[i] = state
    return keep


def _position(intervals: np.ndarray) -> np.ndarray:
    return _BINS_PER_E_FOLD * np.log(intervals)


def _bins(intervals: np.ndarray, mean_position: np.ndarray) -> np.ndarray:
    bins = (_position(intervals) - mean_position + _MIDDLE_BIN + 0.5).astype(int)
    return np.clip(bins, 0, 2 * _MIDDLE_BIN)


def _search(
    candidates: Candidates, rate: float, mean_position: np.ndarray, rhythm: np.ndarray
) -> np.ndarray:
    intervals = np.maximum(np.arange(int(_LONGEST_INTERVAL * rate)), 1)
    return _best_path(
        candidates.times,
        candidates.evidence,
        candidates.sharpness,
        candidates.bulk,
        _position(intervals) + _MIDDLE_BIN + 0.5,
        mean_position,
        np.minimum(_CLEAN_WEIGHT + _WEIGHT_PER_E_FOLD * candidates.noisiness, _NOISY_WEIGHT),
        rhythm,
        rhythm.min(),
        rate,
        _RULES,
    )


def _learn_rhythm(beats: Candidates, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the local mean interval at the times ``at``, and the score of each bin.

    The scores come from the recording's own intervals, so they are strict in sinus rhythm, lax in
    atrial fibrillation and two-peaked in bigeminy.
    """
    intervals = np.diff(beats.times)
    # Pairs of intervals have a steady mean even in bigeminy.
    pairs = (intervals[1:] + intervals[:-1]) / 2
    mean_position = _position(running_quantile(pairs, min(_LOCAL_BEATS, len(pairs))))
    trust = np.clip(np.minimum(beats.evidence[2:], beats.evidence[1:-1]), 0.1, 3)
    counts = np.bincount(_bins(intervals[1:], mean_position), trust, len(_NO_RHYTHM))
    counts[[0, -1]] = 0
    density = ndimage.gaussian_filter1d(counts / trust.sum(), _RHYTHM_BLUR * _BINS_PER_E_FOLD)
    # An interval never seen before stays possible, the more so the nearer it is to the mean.
    log_ratio = (np.arange(len(counts)) - _MIDDLE_BIN) / _BINS_PER_E_FOLD
    surprise = _SURPRISE_DENSITY * (0.3 + 3 * np.exp(-0.5 * (log_ratio / 0.45) ** 2))
    rhythm = _RHYTHM_WEIGHT * np.log(density * _BINS_PER_E_FOLD + surprise)
    return np.interp(at, beats.times[1:-1], mean_position), rhythm


def select_by_evidence(candidates: Candidates, rate: float) -> np.ndarray:
    """Return the indices of the best sequence, whatever its rhythm."""
    likely = np.flatnonzero(candidates.evidence > 0)
    return likely[_search(candidates[likely], rate, np.zeros(len(likely)), _NO_RHYTHM)]


def select_beats(candidates: Candidates, rate: float) -> np.ndarray:
    """Return the indices of the beats, leaving out stretches that hold noise alone.

    A weak candidate that fills a hole in the rhythm is taken, as in a search-back, and one that
    splits a normal interval is not.
    """
    chosen = select_by_evidence(candidates, rate)
    fit = np.zeros(len(chosen))
    for _ in range(_RHYTHM_PASSES):
        if len(chosen) < 4:
            break
        mean_position, rhythm = _learn_rhythm(candidates[chosen], candidates.times)
        chosen = _search(candidates, rate, mean_position, rhythm + _RHYTHM_BONUS)
        fit = np.zeros(len(chosen))
        bins = _bins(np.diff(candidates.times[chosen]), mean_position[chosen[1:]])
        fit[1:] = np.maximum(rhythm[bins], -1)
    support = np.minimum(candidates.evidence[chosen] + fit, _MAX_SUPPORT)
    in_ecg = _is_supported(support - _MIN_SUPPORT, _SWITCH_COST)
    return chosen[in_ecg | (candidates.evidence[chosen] > _CERTAIN)]
