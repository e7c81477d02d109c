"""What the lines above a table say of its columns and its rate. All else in them is dropped."""

import json
import re
from dataclasses import replace

from .._channels import Channel, is_counts, millivolts_per
from ._table import Table
from ._times import seconds_per

_SAMPLING = (
    r"sampl\w*[ _-]?(?:rate|freq)\w*|\b(?:fs|sr|srate|sfreq)\b|^\W*(?:rate|frequency)|messrate"
    r"|abtast\w*|[eé]chantillonnage|muestreo|campionamento|amostragem"
)
_DIGITS = r"(\d+(?:[.,]\d+)?)"
_RATE = re.compile(rf"(?:{_SAMPLING})\W*(?:(k?)hz\W*)?{_DIGITS} ?(khz)?(?![\d.,]* ?m?s\b)", re.I)
# Apple Watch spells the unit out in every language.
_HERTZ = re.compile(
    rf"^(?!.*(?:filt|notch|pass))[^,;\t]+[,;\t]\"?(){_DIGITS} ?(?:hertz|hercios)()", re.I
)
_PERSONAL = re.compile(r"name|nom\b|nombre|patient|subject|birth|\bdob\b|geburt|naissance", re.I)
_UNIT_KEY = re.compile(r"\b(?:units?|einheit|unit[éà]|unidade?)\b", re.I)
_LEAD_SETTING = re.compile(r"(?:\w+ )?(?:I{1,3}|aV[RLF]|V\d)")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[\s_/]\s*)([^\s_/]+)")


def stated_rates(preamble: list[str]) -> set[float]:
    """Return the sampling rates in Hz that the lines state."""
    rates = set()
    for line in preamble:
        for kilo, number, kilo_after in _RATE.findall(line) or _HERTZ.findall(line):
            # No ECG is sampled at 1.000 Hz, so the mark groups thousands.
            is_kilo = kilo or kilo_after or re.fullmatch(r"[1-9]\d?[.,]\d{3}", number)
            rates.add(float(number.replace(",", ".")) * (1000 if is_kilo else 1))
    return rates - {0}


def _is_unit(word: str) -> bool:
    return bool(millivolts_per(word) or is_counts(word) or seconds_per(word))


def _column(title: str) -> Channel:
    """Split a title such as "II (mV)" or "time_s" into its name and unit."""
    if (match := _BRACKETED.fullmatch(title)) and not Channel(match[2]).is_ecg:
        return Channel(match[1] or match[2], match[2])
    match = match or _SUFFIXED.fullmatch(title)
    # "Lead V" is a lead, not one in volts.
    if match and _is_unit(match[2]) and not re.fullmatch("(lead|ableitung|ecg) V", title, re.I):
        return Channel(match[1], match[2])
    return Channel(title, title if title != "V" and _is_unit(title) else "")


def _described_in_json(preamble: list[str]) -> list[Channel]:
    """Return the columns that an OpenSignals header lists for each of its devices."""
    for line in preamble:
        try:
            devices = json.loads(line[line.index("{") : line.rindex("}") + 1]).values()
            return [
                Channel(name, kind=dict(zip(d["label"], d["sensor"], strict=True)).get(name, ""))
                for d in sorted(devices, key=lambda device: device.get("position", 0))
                for name in d["column"]
            ]
        except (ValueError, LookupError, TypeError, AttributeError):
            continue
    return []


def _titles(line: str, table: Table) -> list[str] | None:
    """Return a title for each column, or None if the line is something else."""
    line = re.sub(r"^\s*(?:#+|//|%) ?(?![,;\t])", "", line)
    if table.dialect.separator == " ":
        line = re.sub(r"(?<=\w) (?=[(\[])", "", line)
    cells, width = table.dialect.cells(line), len(table.kinds)
    if len(cells) < table.n_filled or any(cells[width:]) or stated_rates([line]):
        return None
    first = _column(next(filter(None, cells), ""))
    if _UNIT_KEY.fullmatch(first.name):
        return None
    if table.n_filled <= 2:
        # A setting such as "Name,Smith" has as many cells as a narrow table.
        is_key = _PERSONAL.search(first.name) or _UNIT_KEY.match(first.name)
        is_phrase = (
            table.n_filled == 1 and " " in first.name and not (first.is_ecg or first.is_other)
        )
        if is_key or is_phrase or re.search(r"[=,;]|:(\s|$)", first.name):
            return None
    return (cells + [""] * width)[:width]


def _last_word(line: str) -> str:
    return re.split(r"[,;:=\t|]", line.strip(" \t,;|"))[-1].strip(" \"'")


def _columns_in_header(preamble: list[str], table: Table) -> list[Channel]:
    rows = (_titles(line, table) for line in reversed(preamble[-2:]))
    last, above = next(rows, None), next(rows, None)
    # A comment may come between the header and the table.
    if last is None and above and preamble[-1].lstrip().startswith("#"):
        last, above = above, None
    units = [cell.strip("()[]-") for cell in last or []]
    has_leads = any(Channel(unit).is_ecg for unit in units if not _is_unit(unit))
    if above and all(above[1 : table.n_filled]) and any(map(_is_unit, units)) and not has_leads:
        pairs = zip(map(_column, above), units, strict=True)
        return [replace(column, unit=column.unit or unit) for column, unit in pairs]
    return [_column(title) for title in last or []]


def describe_columns(table: Table) -> list[Channel]:
    """Return the name and unit of each column. A column without a title has an empty name."""
    preamble = [line for line in table.preamble if re.search(r"\w", line)]
    width, is_single = len(table.kinds), table.n_filled == 1
    columns = _described_in_json(preamble)
    if not table.n_filled <= len(columns) <= width:
        columns = _columns_in_header(preamble, table)
    settings = [line for line in preamble if re.search(r"[,;:=\t|]", line.strip(" \t,;|"))]
    if not columns and is_single:
        words = [_last_word(line) for line in settings if not _PERSONAL.search(line)]
        columns = [Channel(word) for word in words if _LEAD_SETTING.fullmatch(word)][-1:]
    columns += [Channel("")] * (width - len(columns))
    # A lone "V" may be a lead or an initial, so it needs a key that says "unit".
    units = {
        word
        for line in settings
        if millivolts_per(word := _last_word(line))
        and (_UNIT_KEY.search(line) or (word != "V" and is_single))
    }
    stated = units.pop() if len(units) == 1 else ""
    return [replace(column, unit=column.unit or stated) for column in columns]
