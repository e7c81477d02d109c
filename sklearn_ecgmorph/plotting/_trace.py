"""Drawing a signal of any length with a few thousand points, without losing its spikes."""

from typing import Any

import numpy as np

# More columns than a screen has pixels.
_COLUMNS = 3000


def envelope(x: np.ndarray, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and values that look like ``x[first:last]``: each column's extremes."""
    width = (last - first) // _COLUMNS
    if width < 4:
        return np.arange(first, last), x[first:last]
    starts = np.arange(0, last - first, width)
    extremes = [extreme.reduceat(x[first:last], starts) for extreme in (np.fmin, np.fmax)]
    centres = np.minimum(first + starts + width // 2, last - 1)
    return centres.repeat(2), np.column_stack(extremes).ravel()


def draw_trace(ax: Any, x: np.ndarray, fs: float, **style: Any) -> Any:
    """Draw a line against time, which gains its detail back as the view zooms in."""
    positions, values = envelope(x, 0, len(x))
    (line,) = ax.plot(positions / fs, values, **{"linewidth": 0.8} | style)
    ax.margins(x=0)

    def redraw(changed: Any) -> None:
        low, high = np.sort(changed.get_xlim()) * fs
        first, last = np.clip([low - 1, high + 2], 0, len(x)).astype(int)
        positions, values = envelope(x, first, last)
        line.set_data(positions / fs, values)

    if len(positions) < len(x):
        if not ax.get_autoscalex_on():
            redraw(ax)
        # Only the axes that is zoomed reports it in every version of matplotlib.
        for shared in ax.get_shared_x_axes().get_siblings(ax):
            shared.callbacks.connect("xlim_changed", redraw)
    return line
