"""Colours and axes that all displays share."""

from typing import Any

import numpy as np

# The palette of Okabe and Ito, whose colours differ for colour-blind readers too.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#A6A6A6"

WIDE, SQUARE = (10.0, 3.0), (5.5, 4.0)


def panels(ax: Any, count: int, size: tuple[float, float]) -> np.ndarray:
    """Return ``count`` axes: those given, or new ones stacked on a shared x axis."""
    if ax is None:
        import matplotlib.pyplot as plt

        options = {"sharex": True, "squeeze": False, "layout": "constrained", "figsize": size}
        return plt.subplots(count, **options)[1][:, 0]  # type: ignore[call-overload]
    axes = np.ravel(ax)
    if len(axes) != count:
        raise ValueError(f"ax must hold {count} axes, one for each panel, but holds {len(axes)}.")
    return axes


def legend_above(ax: Any) -> None:
    """Put the legend above the right corner, where it hides no signal and needs no search."""
    count = len(ax.get_legend_handles_labels()[0])
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=count,
        frameon=False,
        borderaxespad=0,
        borderpad=0.1,
        fontsize="small",
    )
