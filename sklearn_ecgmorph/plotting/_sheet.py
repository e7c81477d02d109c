"""Up to a minute of a recording on ECG paper: the twelve-lead sheet, or strips of each lead."""

from typing import Any

import numpy as np

from ._paper import (
    ROW_DURATION,
    Row,
    Scale,
    cut_excerpt,
    draw_rows,
    human_fs_of,
    lead_names,
    row_height,
)
from ._style import GREY, WAVES

_STANDARD = "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"
# Beyond so many rows, only the best leads are drawn.
_MOST_ROWS = 12


def _twelve_leads(analysis: Any) -> tuple[list[int], list[str]] | None:
    """Return the rows of the twelve leads in their order, and a name for each row."""
    names = lead_names(analysis)
    words = [name.lower().replace("_", " ").replace("-", " ").split() or [""] for name in names]
    endings = [own[-1] for own in words]
    if all(name.lower() in endings for name in _STANDARD):
        rows = [endings.index(name.lower()) for name in _STANDARD]
        standard = dict(zip(rows, _STANDARD, strict=True))
        return rows, [standard.get(row, name) for row, name in enumerate(names)]
    if len(names) != len(_STANDARD):
        return None
    # Unnamed rows have an axis only if their relations bear the standard order out.
    is_standard = analysis.leads is None and np.isfinite(analysis.summary["qrs_axis_deg"])
    return list(range(len(names))), list(_STANDARD) if is_standard else names


class Sheet:
    """The layout of a short stretch."""

    def __init__(self, analysis: Any, first: int, stop: int) -> None:
        self._excerpt = cut_excerpt(analysis, first, stop, with_quality=True)
        self.scale, self._names = Scale.of(analysis), lead_names(analysis)
        length = round(ROW_DURATION * human_fs_of(analysis))
        # A few samples too many get no row of their own.
        starts = range(first, max(stop - length // 100, first + 1), length)
        untrusted = self._excerpt.is_untrusted.mean(axis=1).round(1)

        if twelve := _twelve_leads(analysis):
            order, self._names = twelve
            rhythm_lead = min([order[1], *order], key=lambda lead: untrusted[lead] > 0.5)
            self._rows = [Row(order[row::3], first, False) for row in range(3)]
            self._rows += [Row([rhythm_lead], start, True) for start in starts]
        else:
            shown = np.sort(untrusted.argsort(kind="stable")[: _MOST_ROWS // len(starts)])
            self._rows = [Row([at], start, at == shown[0]) for start in starts for at in shown]

    @property
    def height(self) -> float:
        """In millimetres."""
        return len(self._rows) * row_height(self._excerpt, self.scale)

    def draw(self, figure: Any) -> dict[str, Any]:
        from matplotlib.patches import Patch

        ax = figure.subplots()
        draw_rows(ax, self._excerpt, self.scale, self._rows, self._names)
        keys = [Patch(color=wave.colour, alpha=0.3, label=name) for name, wave in WAVES.items()]
        keys.append(Patch(color=GREY, alpha=0.5, label="Untrusted"))
        place = {"loc": "upper right", "bbox_to_anchor": (1, 0), "borderaxespad": 0}
        ax.legend(handles=keys, ncols=len(keys), frameon=False, fontsize=8, **place)
        ax.set_xlabel(f"{self.scale.caption}, conditioned", loc="left", fontsize=8)
        return {"paper": ax}
