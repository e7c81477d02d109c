"""Stages 1 and 3: where a recording breaks off, saturates or jumps to another level."""

import numpy as np

from .._execution.runs import filtered
from .._input.gaps import bridge, find_gaps, gap_samples, runs_in_rows
from .._numeric.cells import cell_means
from .._numeric.running import running_quantile
from ..morphology._formula import Formula, dilate, erode, open_close_mean

# In seconds: the least stretch of a lead that is off, of filler, and of saturation. The last is
# longer than the clipped tip of a QRS complex, and has flanks that are lost with it.
_OFF, _FILLER, _SATURATED, _FLANK = 1.0, 0.012, 0.14, 0.05
# In seconds. A break up to the first length is bridged by a curve. Over the second,
# the usual levels lie between two quantiles.
_CURVED, _LEVEL = 0.02, 0.4
_CALM = 0.15, 0.85
# In seconds. No wave of the heart is as wide as the element, so only a jump passes it.
_CELL, _ELEMENT = 0.03, 0.6
# A jump is done within so many cells.
_JUMP_CELLS = 3
# It is this multiple of the usual range of a beat's cells, and of what the baseline does nearby.
_OF_BEATS, _OF_DRIFT = 0.6, 4.0
# It runs for as long as its slope keeps this share of the steepest.
_LEAST_SLOPE = 0.1


def find_breaks(rows: np.ndarray, rate: float, gaps: np.ndarray | None = None) -> np.ndarray:
    """Return the row, start and stop of each gap, unless given, and of each saturated stretch."""
    if gaps is None:
        gaps = find_gaps(rows, max(round(_OFF * rate), 1), max(round(_FILLER * rate), 2))
    limits = (extreme.reduce(rows, axis=1, keepdims=True) for extreme in (np.fmin, np.fmax))
    is_extreme = (rows == next(limits)) | (rows == next(limits))
    if np.count_nonzero(is_extreme, axis=1).max() < _SATURATED * rate:
        return gaps
    runs, is_missing = runs_in_rows(is_extreme), np.zeros(rows.shape, bool)
    flank = round(_FLANK * rate)
    for row, start, stop in runs[runs[:, 2] - runs[:, 1] >= _SATURATED * rate]:
        # The isoelectric line of a simulated ECG may be its least value, but is not far from the
        # rest.
        if abs(rows[row, start] - np.nanmedian(rows[row])) > np.nanstd(rows[row]):
            is_missing[row, max(start - flank, 0) : stop + flank] = True
    is_missing[gap_samples(gaps)] = True
    return runs_in_rows(is_missing)


def bridge_breaks(rows: np.ndarray, breaks: np.ndarray, rate: float) -> np.ndarray:
    """Return the rows with their breaks filled in."""
    if not len(breaks):
        return rows
    out = bridge(rows, breaks, _CURVED * rate)
    # A bank may lie on a wave, so a long bridge keeps to the usual levels on either side.
    around, ramp = round(_LEVEL * rate), _FLANK * rate
    for row, start, stop in breaks[breaks[:, 2] - breaks[:, 1] > around]:
        x = out[row]
        before, after = x[max(start - around, 0) : start], x[stop : stop + around]
        sides = (before, x[start]), (after, x[stop - 1])
        levels = [
            np.clip(bank, *np.quantile(side, _CALM)) for side, bank in sides if len(side)
        ] or [0]
        heights = x[start], levels[0], levels[-1], x[stop - 1]
        x[start:stop] = np.interp(
            np.arange(start, stop), (start, start + ramp, stop - ramp, stop), heights
        )
    return out


def _flatten_step(steps: np.ndarray, height: float) -> None:
    """Take ``height`` out of the steepest run of ``steps`` between samples, in place."""
    slopes = steps * np.sign(height)
    steepest = slopes.argmax()
    gentle = np.flatnonzero(slopes < _LEAST_SLOPE * slopes[steepest])
    bounds = np.concatenate([[-1], gentle, [len(steps)]])
    after = bounds.searchsorted(steepest)
    run = steps[bounds[after - 1] + 1 : bounds[after]]
    # A QRS complex may be steeper than a slow jump beside it, but then it does not add up.
    if 0.6 < run.sum() / height < 1.6:
        run[:] = 0


def remove_jumps(rows: np.ndarray, rate: float) -> None:
    """Join in place the parts of each row between which the baseline jumps."""
    cell = max(round(_CELL * rate), 1)
    cells, length = cell_means(rows, cell), int(_ELEMENT * rate / cell) | 1
    if cells.shape[1] < 2 * length:
        return
    level = filtered(open_close_mean(length), cells)
    rises = level[:, _JUMP_CELLS:] - level[:, :-_JUMP_CELLS]
    ranges = Formula((1, dilate(2 * length + 1)), (-1, erode(2 * length + 1)))
    beats = running_quantile(filtered(ranges, cells - level)[:, ::length], 15)
    drift = running_quantile(filtered(ranges, rises)[:, ::length], 15)
    usual = np.maximum(_OF_BEATS * beats[:, : drift.shape[1]], _OF_DRIFT * drift)
    is_jump = np.abs(rises) > usual.repeat(length, axis=1)[:, : rises.shape[1]]
    if not is_jump.any():
        return
    jumps = runs_in_rows(is_jump)
    for row in np.unique(jumps[:, 0]):
        steps = np.diff(rows[row].astype(float))
        for _, first, last in jumps[jumps[:, 0] == row]:
            height = level[row, last - 1 + _JUMP_CELLS] - level[row, first]
            if height:
                _flatten_step(steps[first * cell : (last + _JUMP_CELLS) * cell], height)
        rows[row, 1:] = rows[row, 0] + steps.cumsum()
