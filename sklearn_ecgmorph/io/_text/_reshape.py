"""Tables that do not have a sample in each row and a lead in each column."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import product, zip_longest

import numpy as np

from ..._input.signals import MAX_LEADS
from .._source import already_x
from ._dialect import COMMENT, SEPARATORS, sample_lines
from ._table import Table, check_empty_lines

# A line of so many cells is a lead. In a table of so many columns, time may run along the rows.
_LONG_ROW, _WIDE = 500, 40
# A packet holds at least so many samples, in at least so many rows.
_LEAST_PACKET, _LEAST_PACKETS = 3, 20
# Such as "ECG:" in "ECG:380", which an Arduino prints for its plotter.
_LABEL = re.compile(r"(?<![\w:.-])([^\W\d]\w*) ?[:=] ?(?=[-+]?[\d.]|nan)")


def transposed(text: str) -> str | None:
    """Return the text with its few long rows as columns, or None if it has none such."""
    lines = text.split("\n", 10 * MAX_LEADS)
    for separator in SEPARATORS if len(lines) <= 10 * MAX_LEADS else ():
        is_long = [line.count(separator) >= _LONG_ROW and not COMMENT.match(line) for line in lines]
        # One more row may tell time.
        if 0 < sum(is_long) <= MAX_LEADS + 1:
            if separator != " ":
                check_empty_lines(text.replace(separator, "\n"), n_columns=1)
            rows = (
                line.split(separator.strip(" ") or None)
                for line, long in zip(lines, is_long, strict=True)
                if long
            )
            cells = zip_longest(*rows, fillvalue="")
            return "\n".join([*lines[: is_long.index(True)], *map(separator.join, cells), ""])
    return None


def without_labels(text: str) -> tuple[str, list[str]]:
    """Take out the labels that nearly all lines put before their values, and return them too."""
    lines = sample_lines(text)
    labels, count = (
        Counter(tuple(_LABEL.findall(line)) for line in lines).most_common(1)[0]
        if lines
        else ((), 0)
    )
    if not labels or count < max(0.9 * len(lines), 3):
        return text, []
    plain = _LABEL.sub(lambda label: "" if label[1] in labels else label[0], text)
    # The serial monitor's time stamps end in an arrow.
    plain = re.sub(r" -> |[,;] ?| ", "\t", plain)
    return plain, list(labels)


def refuse_stacked_leads(table: Table, columns: Iterable[int], cycles: Iterable[int]) -> None:
    """Refuse a column that cycles through the leads, if there are as many as one of ``cycles``."""
    for index, n_leads in product(columns, cycles):
        cells = table.frame[index].iloc[: 4 * n_leads].tolist()
        if n_leads <= MAX_LEADS and len(set(cells)) == n_leads and cells == 4 * cells[:n_leads]:
            raise ValueError(
                f"Each time has {n_leads} rows, one for each value of column {index}. Save the "
                "table with a column for each lead, for instance through pandas' pivot."
            )


def refuse_time_along_rows(values: np.ndarray, n_rows: int, loader: str) -> None:
    """Refuse untitled columns that are no leads, because each row is a piece of signal."""
    some = np.nan_to_num(values)
    if min(some.shape) < 2:
        return
    along, down = np.abs(np.diff(some, axis=1)).mean(), np.abs(np.diff(some, axis=0)).mean()
    wrap = np.abs(some[1:, 0] - some[:-1, -1]).mean()
    is_packed = (
        some.shape[1] >= _LEAST_PACKET
        and n_rows >= _LEAST_PACKETS
        and wrap < min(1.5 * along, 0.75 * down)
        and along < down
    )
    if is_packed:
        raise ValueError(
            f"Each row holds {some.shape[1]} consecutive samples of one lead, not so many leads. "
            f"Load those columns with {loader}, and join the rows by numpy.ravel."
        )
    if some.shape[1] >= _WIDE and (n_rows < some.shape[1] or along < down):
        raise already_x(n_rows, some.shape[1], loader)
