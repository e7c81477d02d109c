"""Naming the rhythm of each stretch of a recording.

A small convolutional network weighs the rhythms in each cell of each lead, and how much that lead
should count there. The beats cut the recording into pieces, whose evidence is that of their cells,
bounded by the definitions of the rhythms. The episodes are the best path through the pieces, on
which each change of rhythm has a cost.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._input.samples import true_runs
from .._numeric.convolution import convolve
from .._numeric.models import Inputs, load_model, stack_inputs
from .._numeric.viterbi import best_path
from ..detection._leads import CELL, PAD
from ._detection import TRUSTED, Detection
from ._intervals import Intervals
from ._labels import Labels
from ._rhythm_inputs import CELL_RATE, levelled_cells
from ._shapes import Shapes

#: The network tells all but the last apart.
RHYTHMS = "sinus", "af", "vt", "vf", "other", "unreadable", "pause"
SINUS, AF, VT, VF, OTHER, UNREADABLE, PAUSE = range(len(RHYTHMS))
DILATIONS = 1, 1, 2, 4, 8, 16, 32
# In seconds: the longest interval of a tachycardia, the shortest pause, and the longest piece.
_VT_INTERVAL, _SHORTEST_PAUSE, _LONGEST_PIECE = 0.6, 3.0, 1.0
# In seconds. A beat's own waves reach this far, and a longer interval is cut into pieces.
_BEAT_REACH, _LONG_INTERVAL = 0.6, 2.0
# A lead is quiet below this share of the usual height of its complexes.
_QUIET = 0.35
# No second speaks against a rhythm by more than this, in log odds, unless it is impossible.
_STRONGEST, _IMPOSSIBLE = 4.0, 1e3
# In log odds times seconds: what it costs to start a rhythm, and again to end it.
_COSTS = np.array([1.5, 3.0, 0.3, 1.5, 4.0, 0.5, 0.0])
_COSTS[SINUS] = 0.0
_V_RUN_BONUS = 1.0
_BIAS = np.zeros(6)


class Episodes(NamedTuple):
    """The columns of ``Analysis.episodes``."""

    start: np.ndarray
    stop: np.ndarray
    rhythm: np.ndarray


class _Pieces(NamedTuple):
    """The intervals between the beats and the ends, of which the long ones are divided."""

    edges: np.ndarray  # in seconds for a human heart; one more than there are pieces
    following: np.ndarray  # the next beat, or the number of beats

    @property
    def seconds(self) -> np.ndarray:
        return np.diff(self.edges)

    def reduce(self, combine: np.ufunc, cells: np.ndarray) -> np.ndarray:
        """Combine the cells of each piece, which are the last axis."""
        first = (self.edges[:-1] * CELL_RATE).round().astype(int).clip(max=cells.shape[-1] - 1)
        return combine.reduceat(cells, first, axis=-1)

    def mean(self, cells: np.ndarray) -> np.ndarray:
        return self.reduce(np.add, cells) / self.reduce(np.add, np.ones(cells.shape[-1]))

    def of_intervals(self, per_beat: np.ndarray, at_ends: float) -> np.ndarray:
        """Return for each piece the value of the interval that it is part of."""
        return np.concatenate([[at_ends], per_beat[1:], [at_ends]])[self.following]


def rhythm_chances(found: Detection, inputs: Inputs) -> np.ndarray:
    """Return the chance of each rhythm in each cell, from all leads: (n_rhythms, n_cells)."""
    stacked = stack_inputs(inputs, found.is_connected.shape)
    outputs = np.array([convolve(load_model("rhythm")["cells"], DILATIONS, x) for x in stacked])
    say, *odds = np.moveaxis(outputs, 2, 0)
    shares = softmax(say - 20 * ~found.is_connected, axis=0)
    return softmax((shares * odds).sum(axis=1) + _BIAS[:, None], axis=0)


def _cut_into_pieces(times: np.ndarray, duration: float) -> _Pieces:
    bounds = np.concatenate([[0], times, [duration]])
    lengths = np.diff(bounds)
    counts = np.where(lengths > _LONG_INTERVAL, np.ceil(2 * lengths / _LONGEST_PIECE), 1).astype(
        int
    )
    steps = np.append(0, counts.cumsum())
    edges = np.interp(np.arange(steps[-1] + 1), steps, bounds)
    return _Pieces(edges, np.arange(len(counts)).repeat(counts))


def _are_paused(found: Detection, shapes: Shapes, pieces: _Pieces, times: np.ndarray) -> np.ndarray:
    """Tell which pieces make up 3 s beside a beat, in which a lead is connected and quiet."""
    is_paused = np.zeros(len(pieces.following), bool)
    bounds = np.concatenate([[-np.inf], times, [np.inf]])
    is_long = np.bincount(pieces.following, pieces.seconds)[pieces.following] >= _SHORTEST_PAUSE
    if not is_long.any() or not len(times):
        return is_paused

    swings = np.abs(levelled_cells(found)).max(axis=2)
    at = ((shapes.centres - PAD) // CELL).astype(int).clip(0, swings.shape[1] - 1)
    # A lead that never shows a trusted beat may be quiet because it is loose.
    heights = np.array(
        [
            np.median(own[at[is_trusted]]) if is_trusted.any() else 0
            for own, is_trusted in zip(swings, shapes.quality >= TRUSTED, strict=True)
        ]
    )
    centres = (np.arange(swings.shape[1]) + 0.5) / CELL_RATE
    following = bounds.searchsorted(centres)
    is_at_beat = (
        np.minimum(centres - bounds[following - 1], bounds[following] - centres) < _BEAT_REACH
    )
    is_quiet = found.is_connected & (is_at_beat | (swings < _QUIET * heights[:, None]))
    is_silent = is_long & pieces.reduce(np.logical_and, is_quiet).any(axis=0)

    for first, stop in true_runs(is_silent):
        start, end = pieces.edges[[first, stop]]
        is_paused[first:stop] = (
            end - start >= _SHORTEST_PAUSE and np.isin([start, end], times).any()
        )
    return is_paused


def _are_ventricular_runs(labels: Labels, seconds: np.ndarray) -> np.ndarray:
    """Tell which beats end an interval in a run of three fast ventricular beats."""
    is_v = labels.label == "V"
    is_fast = np.append(False, is_v[1:] & is_v[:-1])[: len(is_v)] & (seconds < _VT_INTERVAL)
    return is_fast & (np.roll(is_fast, 1) | np.roll(is_fast, -1))


def _weigh_pieces(
    found: Detection,
    chances: np.ndarray,
    pieces: _Pieces,
    labels: Labels,
    intervals: Intervals,
    times: np.ndarray,
) -> np.ndarray:
    """Return each rhythm's log odds in each piece, of shape (n_rhythms, n_pieces)."""
    own = np.vstack([pieces.mean(chances), np.zeros(len(pieces.following))])
    seconds = np.diff(times, prepend=-np.inf)

    # What looks like a tachycardia is too slow for one, or has no beats and so is flutter.
    is_slow = pieces.of_intervals(seconds > 1.15 * _VT_INTERVAL, False).astype(bool)
    has_no_beats = np.bincount(pieces.following)[pieces.following] > 1
    own[VF] += own[VT] * has_no_beats
    own[VT] *= ~has_no_beats * np.where(is_slow, 0.3, 1)

    # The other rhythms are read from the beats, as far as those can be trusted.
    trust = pieces.mean(found.cell_quality.max(axis=0))
    may_hide_beats = pieces.of_intervals(np.isnan(intervals.interval), False).astype(bool)
    readable = np.where(may_hide_beats, 0, np.sqrt(trust))
    of_beats = [SINUS, AF, OTHER]
    own[UNREADABLE] += (1 - readable) * own[of_beats].sum(axis=0)
    own[of_beats] *= readable

    odds = np.log(own + np.exp(-_STRONGEST))
    # The network may be unsure which of the two ventricular rhythms it sees.
    odds[[VT, VF]] += np.log(own[VT] + own[VF] + np.exp(-_STRONGEST)) - odds[[VT, VF]].max(axis=0)
    odds[VT] += _V_RUN_BONUS * pieces.of_intervals(_are_ventricular_runs(labels, seconds), 0)
    odds[PAUSE] = -_IMPOSSIBLE
    is_off = pieces.mean(found.is_connected.any(axis=0) * 1.0) < 0.5
    odds[UNREADABLE] += _IMPOSSIBLE * (is_off & has_no_beats)
    return odds


def _without_short_tachycardias(path: np.ndarray, pieces: _Pieces) -> np.ndarray:
    """Take back each VT of fewer than three beats, or at no more than 100 a minute."""
    for first, stop in true_runs(path == VT):
        n_intervals = stop - first - (first == 0) - (stop == len(path))
        if n_intervals < 2:
            beside = [path[i] for i in (first - 1, stop) if 0 <= i < len(path)]
            path[first:stop] = VF if VF in beside else [*beside, UNREADABLE][0]
        elif np.median(pieces.seconds[first:stop]) >= _VT_INTERVAL:
            path[first:stop] = OTHER
    return path


def find_episodes(
    found: Detection,
    shapes: Shapes,
    labels: Labels,
    intervals: Intervals,
    chances: np.ndarray,
    fs: float,
) -> Episodes:
    """Return the episodes of one epoch, given the ``rhythm_chances``. They start at its beats."""
    duration, stretch = found.quality.shape[1] / found.human_fs, found.human_fs / fs
    times = np.maximum.accumulate((intervals.time / stretch).clip(0, duration))
    pieces = _cut_into_pieces(times, duration)

    odds = _weigh_pieces(found, chances, pieces, labels, intervals, times)
    is_paused = _are_paused(found, shapes, pieces, times) & (odds[VF] < np.log(0.5))
    odds[PAUSE, is_paused] = _IMPOSSIBLE

    costs = (_COSTS + _COSTS[:, None]) * (1 - np.eye(len(RHYTHMS)))
    path = best_path(np.ascontiguousarray((odds * pieces.seconds).T), costs)
    path = _without_short_tachycardias(path, pieces)
    edges = pieces.edges * stretch
    return merge_episodes(Episodes(edges[:-1], edges[1:], np.array(RHYTHMS)[path]))


def merge_episodes(episodes: Episodes) -> Episodes:
    """Join neighbours of one rhythm, and drop what has no length."""
    start, stop, rhythm = (column[episodes.stop > episodes.start] for column in episodes)
    is_first = np.append(True, rhythm[1:] != rhythm[:-1])
    return Episodes(start[is_first], np.append(start[is_first][1:], stop[-1]), rhythm[is_first])
