"""What some programs write that the general rules cannot see, described as data."""

import re
from dataclasses import dataclass
from itertools import zip_longest

from .._channels import Channel

_EVERY = slice(None)


@dataclass(frozen=True)
class Layout:
    """Patterns over the lines of a file. The first group of each holds what is sought."""

    mark: str  # tells the layout, within the file's first lines
    names: str = ""  # of the last columns, parted by tabs or lines
    units: tuple[str, ...] = ()  # the same; the first pattern that gives a column's unit counts
    places: tuple[slice, slice] = _EVERY, _EVERY  # of names and units, among those parts
    rate: str = ""  # in Hz
    fixed: Channel | None = None  # the only column, if it is always the same
    remark: str = ""  # what to drop from the rows
    block: str = ""  # starts each of several blocks
    day: str = ""  # when a block starts, in days


_BIOPAC_CHANNELS = r"^\d+ channels?\s*\n((?:.*\n)+?).*\bCH\d"
LAYOUTS = {
    # In every language, it has one lead in microvolts, and a rate in the hundreds with its unit.
    "Apple Watch": Layout(
        mark=r"^.*[,;\t] ?\"?Watch\d+,\d+",
        rate=r"^[^,;\t\n]+[,;\t] ?\"?(\d{3}(?:[.,]\d+)?) ?[^\W\d][^\d\n]*$",
        fixed=Channel("Lead I", "uV", "ecg"),
    ),
    "BIOPAC": Layout(
        mark=r"^\d+ channels?\s*$",
        names=_BIOPAC_CHANNELS,
        units=(_BIOPAC_CHANNELS,),
        places=(slice(0, None, 2), slice(1, None, 2)),
    ),
    "BioSPPy": Layout(
        mark=r"^# Simple Text Format",
        names=r"^# Labels:= ?(.*)",
        units=(r"^# Units:= ?(.*)",),
    ),
    "LabChart": Layout(
        mark=r"^ChannelTitle=",
        names=r"^ChannelTitle=\t(.*)",
        units=(r"^UnitName=\t(.*)", r"^Range=\t(.*)"),
        remark=r"\t#[*\d].*",
        block=r"^Interval=",
        day=r"^ExcelDateTime=\t([-+\d.,eE]+)",
    ),
}
_UNKNOWN = Layout(mark="")
_HEAD = 4000


def sought(pattern: str, text: str) -> str:
    """Return the first group of a pattern in the first lines, or nothing."""
    match = re.search(pattern, text.lstrip("\n")[:_HEAD], re.MULTILINE) if pattern else None
    return match[1] if match else ""


def find_layout(text: str) -> Layout:
    """Return the layout of a file, or one that says nothing."""
    head = text[:_HEAD]
    return next((own for own in LAYOUTS.values() if re.search(own.mark, head, re.M)), _UNKNOWN)


def listed_columns(layout: Layout, text: str) -> list[Channel]:
    """Return the columns that the first lines name. They are the table's last."""
    if layout.fixed:
        return [layout.fixed]

    def parts(pattern: str, places: slice) -> list[str]:
        return re.split("[\t\n]", sought(pattern, text).rstrip("\n"))[places]

    names = [name.strip() for name in parts(layout.names, layout.places[0]) if name.strip()]
    # A range such as "2.000 mV" has its unit last, and "*" stands for none.
    choices = (
        [re.sub(r"^[\d.,*\s]+", "", unit).strip() for unit in parts(one, layout.places[1])]
        for one in layout.units
    )
    units = [next(filter(None, own), "") for own in zip_longest(*choices)] + [""] * len(names)
    return [Channel(name, unit, name) for name, unit in zip(names, units, strict=False)]
