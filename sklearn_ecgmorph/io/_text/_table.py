"""Finding where the table starts, and having pandas parse it."""

import io
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from .._source import already_x, is_mostly_gap
from ._dialect import COMMENT, MISSING, SEPARATORS, Dialect

_SMALL_TABLE, _FEW_ROWS, _FOOTER_ROWS, _MAX_COLUMNS = 2, 20, 10, 600
# A table starts within so many lines, not counting comments and empty lines.
_LONGEST_PREAMBLE = 2000
# Beyond so many lines, a preamble must be shorter than its table.
_SHORT_PREAMBLE = 5
# A line that is no comment and has a cell with something in it.
_FILLED_LINE = re.compile(rf"^(?!{COMMENT.pattern})[ \t;,|]*[^\s;,|].*", re.MULTILINE)
_KEY = re.compile(r"\s*[^\W\d][\w.]* ?(?:=|: )")
_SUMMARY = re.compile(r"mean|average|avg|median|sum|total|min|max|std|count|end\b|mittel", re.I)


@dataclass(frozen=True)
class Table:
    """A parsed table. ``frame`` has a row for each line of ``body`` that is no comment."""

    preamble: list[str]
    body: str
    kinds: list[str]  # of each column: "number", "clock", "text" or "missing"
    frame: Any
    dialect: Dialect

    def lines(self) -> list[str]:
        """Return the text of each row of the frame."""
        return [line for line in self.body.split("\n")[:-1] if not COMMENT.match(line)]

    def line_number(self, row: int) -> int:
        """Return the line of the file, from 1, on which a row of the frame stands."""
        rows = [i for i, line in enumerate(self.body.split("\n")) if not COMMENT.match(line)]
        return len(self.preamble) + rows[row] + 1

    @cached_property
    def n_filled(self) -> int:
        """The number of columns, without the empty ones that trailing separators leave."""
        is_filled = [k != "missing" or self.frame[i].count() for i, k in enumerate(self.kinds)]
        return int(np.flatnonzero(is_filled)[-1]) + 1

    def numbers(self, column: int) -> Any:
        """Return a column as numbers, or name the first cell that holds none."""
        import pandas as pd

        cells = self.frame[column]
        if cells.dtype.kind not in "iuf":
            plain = cells.astype(str).str.strip(" '\"")
            is_missing = cells.isna() | plain.isin(MISSING)
            is_bad = ~is_missing & (plain.map(self.dialect.kind, "ignore") != "number")
            other = ".,".replace(self.dialect.decimal, "")
            if not (self.dialect.thousands or self.dialect.is_stated):
                is_bad |= ~is_missing & plain.str.contains(other, regex=False)
            if is_bad.any():
                raise ValueError(
                    f"Line {self.line_number(is_bad.idxmax())} has {plain[is_bad].iloc[0][:40]!r} "
                    f"where column {column} needs a number. Mend it or start the line with #; or "
                    "pass leads=, separator= or decimal= if the table is misread."
                )
            plain = plain.mask(is_missing).str.replace(other, "")
            cells = pd.to_numeric(plain.str.replace(self.dialect.decimal, "."))
            cells = cells.astype(float) if cells.dtype == object else cells
        if (is_infinite := np.isinf(cells)).any():
            raise ValueError(
                f"Line {self.line_number(is_infinite.idxmax())} holds infinity in column {column}. "
                "Leave the cell empty to mark a missing sample."
            )
        return cells


def check_empty_lines(text: str, n_columns: int) -> None:
    """Refuse more empty lines than a gap may add, before any work is spent on each."""
    n_lines = text.count("\n")
    if not is_mostly_gap(n_lines, 0, n_columns):
        return
    # Counting characters is quick, and there are no more filled lines than those.
    n_filled = len(text) - sum(map(text.count, SEPARATORS)) - n_lines
    if not is_mostly_gap(n_lines, n_filled, n_columns):
        n_filled = sum(1 for _ in _FILLED_LINE.finditer(text))
    if is_mostly_gap(n_lines, n_filled, n_columns):
        raise ValueError(
            f"Nearly all of {n_lines} rows are empty or comments, which is too long a gap to fill. "
            "Delete them."
        )


def _column_kinds(lines: list[str], dialect: Dialect) -> list[str]:
    rows = [dialect.cells(line) for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    seen: list[Counter[str]] = [Counter() for _ in range(width)]
    for row in rows:
        for counter, cell in zip(seen, row, strict=False):
            counter.update({dialect.kind(cell)} - {"missing"})
    return [counter.most_common(1)[0][0] if counter else "missing" for counter in seen]


def _is_data(line: str, kinds: list[str], dialect: Dialect) -> bool:
    """Tell whether the first cell or most cells hold values, or all are marked as missing."""
    cells = dialect.cells(line)
    pairs = [(dialect.kind(cell), kind) for cell, kind in zip(cells, kinds, strict=False)]
    found = [own == kind for own, kind in pairs if own != "missing" and kind in ("number", "clock")]
    if not found:
        is_marked = any(cell.strip("-") for cell in cells) or line == '""'
        return is_marked and all(dialect.kind(cell) == "missing" for cell in cells)
    # pandas titles unnamed columns 0, 1 and so on.
    numbered = [str(index) for index in range(len(cells))]
    is_numbering = len(cells) > 1 and (cells == ["", *numbered[:-1]] or cells == numbered)
    has_text_after = any(dialect.kind(cell) == "text" for cell in cells[len(kinds) :])
    # A word where a number belongs makes a title or a message. A spoilt number does not.
    has_word = any(
        kind == "number" and dialect.kind(cell) == "text" and not re.search(r"\d", cell)
        for cell, kind in zip(cells, kinds, strict=False)
    )
    is_mostly_valid = (found[0] or sum(found) > len(found) / 2) and not has_word
    return is_mostly_valid and not is_numbering and not (has_text_after and len(found) == 1)


def _is_numeric_title(
    cells: list[str], n_following: int, lines: list[str], dialect: Dialect
) -> bool:
    """Tell whether a first row of numbers counts the samples, or is pandas' title for a Series."""
    if cells == ["0"] and len(lines) > _FEW_ROWS:
        return all(dialect.decimal in line for line in lines[1:])
    return n_following > _FEW_ROWS and set(cells) - {""} == {str(n_following)} and len(cells) > 1


def _first_row(text: str, kinds: list[str], dialect: Dialect) -> int:
    """Return the character at which the table starts."""
    start, n_rows, all_text = None, 0, ["text"] * len(kinds)
    n_valued = max(
        (i + 1 for i, kind in enumerate(kinds) if kind in ("number", "clock")), default=0
    )
    for match in islice(_FILLED_LINE.finditer(text), _LONGEST_PREAMBLE):
        # A row with too few cells, above a table without titles, holds settings.
        is_short = start is None and len(dialect.cells(match[0])) < n_valued
        if _is_data(match[0], kinds, dialect) and not (is_short and re.search(r"\d", match[0])):
            start, n_rows = match.start() if start is None else start, n_rows + 1
        elif len(kinds) > 1 and list(map(dialect.kind, dialect.cells(match[0]))) == all_text:
            # Titles follow, so the few numbers so far were a small table about the recording.
            start, n_rows, n_valued = None, 0, 0
        if n_rows > _SMALL_TABLE:
            break
    if start is None:
        raise ValueError(
            "The file holds no table of numbers. If it does, pass separator= or decimal=."
        )
    return start


def _without_footer(body: str, kinds: list[str], dialect: Dialect) -> str:
    """Drop the empty rows at the end, and those that open with a word, such as "Mean"."""
    for _ in range(_FOOTER_ROWS):
        body = body.rstrip(" \t\n;,|")
        rest, _, last = body.rpartition("\n")
        label = next(iter(dialect.cells(last)), "")
        is_word = dialect.kind(label) == "text" and not re.match(r"\W*\d", label)
        if not (rest and is_word and (kinds[0] != "text" or _SUMMARY.match(label))):
            break
        body = rest
    return body + "\n"


def _split_off_preamble(
    text: str, lines: list[str], kinds: list[str], dialect: Dialect
) -> tuple[list[str], str]:
    at = _first_row(text, kinds, dialect)
    body = _without_footer(text[at:], kinds, dialect)
    first = body[: body.index("\n") + 1]
    if _is_numeric_title(dialect.cells(first), body.count("\n") - 1, lines, dialect):
        return [*text[:at].split("\n")[:-1], ""], body[len(first) :]
    return text[:at].split("\n")[:-1], body


def _check_row_lengths(table: Table) -> None:
    frame, width = table.frame, len(table.kinds)
    if (is_long := frame.iloc[:, width:].notna().any(axis=1)).any():
        raise ValueError(
            f"Line {table.line_number(is_long.idxmax())} has more than the {width} cells of the "
            "other lines. Mend it or start it with #; or pass separator= or decimal=."
        )
    is_open = frame[0].notna() & frame[width - 1].isna()
    if (
        table.dialect.separator == " "
        and table.kinds[-1] == "number"
        and width > 2
        and is_open.any()
    ):
        lines = table.lines()
        for row in np.flatnonzero(is_open).tolist():
            if len(lines[row].split()) < width:
                raise ValueError(
                    f"Line {table.line_number(row)} lacks a cell, and blanks do not tell which. "
                    "Write NaN for it, or pass separator='\\t' if tabs separate the cells."
                )


def _check_is_table(table: Table) -> None:
    """Refuse prose, logs and lists of settings, in some of whose lines there are numbers."""
    n_above = len(_FILLED_LINE.findall("\n".join(table.preamble)))
    keys = {match[0] for match in map(_KEY.match, table.body.split("\n", _FEW_ROWS)) if match}
    if n_above > len(table.frame) + _SHORT_PREAMBLE or len(keys) > _FEW_ROWS / 2:
        raise ValueError(
            "The file holds text or settings, and no table of samples. Check the path."
        )
    # Where numbers come first, a stray line is named as a bad number.
    is_bare = table.frame.iloc[:-1, 1:].isna().all(axis=1) if table.kinds[0] == "text" else []
    lines = table.lines() if np.any(is_bare) else []
    for row in np.flatnonzero(is_bare).tolist():
        if len(table.dialect.cells(lines[row])) == 1:
            raise ValueError(
                f"Line {table.line_number(row)} is no row of the table. Start it with #, if this "
                "file holds samples at all."
            )


def parse_table(text: str, lines: list[str], dialect: Dialect) -> Table:
    """Parse the table of which ``lines`` are a sample."""
    import pandas as pd

    if (width := len(lines[-1].split(dialect.separator.strip(" ") or None))) > _MAX_COLUMNS:
        raise already_x(text.strip().count("\n") + 1, width, "pandas.read_csv")
    kinds = _column_kinds(lines, dialect)
    preamble, body = _split_off_preamble(text, lines, kinds, dialect)
    # Cells that are mostly left out, such as those for the beats, still have their titles.
    titles = dialect.cells(preamble[-1]) if preamble and len(kinds) > 1 else []
    if dialect.separator != " " and all(titles):
        kinds += ["missing"] * (len(titles) - len(kinds))
    check_empty_lines(body, len(kinds))
    rows = COMMENT.sub("", body) if any(mark in body for mark in ("#", "%", "//")) else body
    # One spare column shows the rows that are too long, which pandas would cut or shift.
    width = max(len(kinds), len(dialect.cells(rows[: rows.index("\n")]))) + 1
    try:
        frame = pd.read_csv(
            io.BytesIO(rows.encode()),
            sep=r"\s+" if dialect.separator == " " else dialect.separator,
            decimal=dialect.decimal,
            thousands=dialect.thousands,
            quotechar=dialect.quote,
            names=range(width),
            na_values=MISSING,
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise ValueError(
            f"The table that starts on line {len(preamble) + 1} is irregular. Counting from there: "
            f"{str(error).rpartition('error: ')[2].strip()}. Mend that line, or pass separator=."
        ) from None
    table = Table(preamble, body, kinds, frame, dialect)
    _check_row_lengths(table)
    _check_is_table(table)
    return table
