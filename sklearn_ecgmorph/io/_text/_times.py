"""Clock times, timestamps and units of time, as seconds."""

import io
import re
from typing import Any

import numpy as np

_SECONDS = {
    r"s|secs?|seconds?|sek\w*|secondes?|segundos?": 1.0,
    r"ms|msecs?|millis\w*": 1e-3,
    r"[u\u00b5\u03bc]s|usecs?|mi[ck]ros\w*": 1e-6,
    r"ns|nanos\w*": 1e-9,
    r"min|minutes?": 60.0,
    r"h|hours?": 3600.0,
}
_LOCAL_DATE = re.compile(r"\d{1,4}([-./])\w{1,3}\1\d{1,4}")


def seconds_per(unit: str) -> float | None:
    """Return the size of a unit of time in seconds, or None for any other unit."""
    return next((size for name, size in _SECONDS.items() if re.fullmatch(name, unit.lower())), None)


def _durations(text: str) -> np.ndarray:
    """Parse lines of "m:s", "h:m:s" or "d days h:m:s", which to_timedelta does slowly or not."""
    import pandas as pd

    text = re.sub(r" days?[,.]? ", ":", text) if "day" in text.replace(" days ", "") else text
    is_pm = np.array([line.endswith("PM") for line in text.split("\n")]) if "M" in text else None
    for odd, plain in {" days ": ":", " sec": "", "AM": "", "PM": ""}.items():
        text = text.replace(odd, plain)
    lines = io.BytesIO(text.encode())
    fields = pd.read_csv(lines, sep=":", names=range(4), dtype=float, skip_blank_lines=False)
    parts = fields.to_numpy()
    seconds, has_days = parts[:, 0], ~np.isnan(parts[:, 3])
    for index in (1, 2, 3):
        base = np.where(has_days, 24, 60) if index == 1 else 60
        seconds = np.where(np.isnan(parts[:, index]), seconds, seconds * base + parts[:, index])
    if is_pm is not None:
        seconds = seconds % 43200 + 43200 * is_pm
    # A clock starts over at midnight, or on the hour if it shows no hours.
    period = 3600 if np.isnan(parts[:, 2]).all() else 86400
    turns = np.diff(seconds, prepend=seconds[0]) < -0.9 * period
    return seconds + period * np.cumsum(turns)


def _timestamps(cells: Any) -> np.ndarray:
    import pandas as pd

    stamps = pd.to_datetime(cells, format="ISO8601", utc=True)
    return (stamps - stamps.iloc[0]).dt.total_seconds().to_numpy()


def _dated(text: str) -> np.ndarray:
    """Parse times with dates such as 01/03/2024, in whichever order the days follow closest."""
    import pandas as pd

    cells = pd.Series(text.split("\n"))
    is_date_first = bool(_LOCAL_DATE.match(cells[0]))
    parts = cells.str.partition(" ") if is_date_first else cells.str.rpartition(" ")
    codes, dates = pd.factorize(parts[0 if is_date_first else 2])
    clock = parts[2 if is_date_first else 0]
    seconds = _durations("\n".join(clock.tolist())) % 86400
    mark, options = re.sub(r"\d", "", dates[0])[0], []
    for order in ("dmY", "mdY", "Ymd", "dbY", "dmy", "mdy"):
        days = pd.to_datetime(dates, format=mark.join(f"%{c}" for c in order), errors="coerce")
        if not days.hasnans and days.is_monotonic_increasing:
            options.append((days - days[0]).total_seconds().to_numpy())
    if not options:
        raise ValueError(f"the dates {list(dates[:3])} are not in order")
    return seconds + min(options, key=lambda days: days[-1])[codes]


def parse_clock(cells: Any) -> np.ndarray:
    """Return the seconds from the first cell on, for a pandas Series of strings."""
    import pandas as pd

    first = cells.iloc[0].strip(" '\"[]")
    is_iso = re.match(r"\d{4}-\d\d-\d\d[T ]", first) and not first.endswith("M")
    if is_iso and first == cells.iloc[0] and not re.search(r",|UTC|:.*[-+]|:\d{3}$", first):
        return _timestamps(cells)
    text = "\n".join(cells.tolist())
    for odd, plain in {",": ".", " UTC": "", "[": "", "]": "", "'": "", '"': ""}.items():
        text = text.replace(odd, plain)
    if re.search(r":\d{3}$", first):
        text = re.sub(r":(?=\d{3}$)", ".", text, flags=re.MULTILINE)
    if is_iso:
        # One offset throughout changes no interval, and is slow to parse.
        offset = re.search(r" ?[-+]\d\d:?\d\d$", first)
        if offset and text.count(offset[0]) == len(cells):
            text = text.replace(offset[0], "")
        return _timestamps(pd.Series(text.split("\n")))
    seconds = _dated(text) if _LOCAL_DATE.search(first) else _durations(text)
    return seconds - seconds[0]
