"""Numbers that parse well, and yet are not what they seem."""

import warnings

import numpy as np

from ._table import Table

# So many rows at either end may hold settings or sums, in a table of at least so many.
_END_ROWS, _LEAST_ROWS = 3, 100
# They are doubtful, and then refused, at these multiples of the other rows' range outside it.
_DOUBTFUL, _REFUSED = 0.5, 5.0


def check_ends(table: Table, x: np.ndarray) -> None:
    """Name a value at either end that lies far from all others, where no times vouch for it."""
    inner = x[_END_ROWS:-_END_ROWS]
    if len(x) < _LEAST_ROWS or not np.fmax.reduce(inner) > np.fmin.reduce(inner):
        return
    low, high, rows = (
        np.nanmin(inner),
        np.nanmax(inner),
        np.r_[:_END_ROWS, len(x) - _END_ROWS : len(x)],
    )
    # Many devices start at zero.
    distances = np.nan_to_num(np.maximum(x[rows] - high, low - x[rows]) / (high - low)) * (
        x[rows] != 0
    )
    if distances.max() > _DOUBTFUL:
        row = rows[distances.argmax()]
        message = (
            f"Line {table.line_number(row)} has {x[row]:g}, far from all other values. If it is a "
            "setting or a sum, start the line with #; if it is a wrong sample, write NaN."
        )
        if distances.max() > _REFUSED:
            raise ValueError(message)
        warnings.warn(message, stacklevel=6)


def check_thousands(table: Table, x: np.ndarray) -> None:
    """Refuse decimals among whole numbers that would fit in far better as thousands."""
    has_mark = np.abs(x - np.round(x)) > 0
    borders = np.flatnonzero((has_mark[1:] != has_mark[:-1]) & ~np.isnan(np.diff(x)))
    sizes = np.abs(x[has_mark])
    if (
        not len(borders)
        or sizes.min() < 1
        or np.abs(1000 * sizes - np.round(1000 * sizes)).max() > 1e-6
    ):
        return
    grouped = np.where(has_mark, 1000 * x, x)
    if np.abs(np.diff(grouped)[borders]).sum() < np.abs(np.diff(x)[borders]).sum():
        mark, row = table.dialect.decimal, int(has_mark.argmax())
        raise ValueError(
            f"The {mark!r} on line {table.line_number(row)} may mark decimals or thousands. Pass "
            f"decimal={mark!r} for decimals, or decimal={'.,'.replace(mark, '')!r} for thousands."
        )
