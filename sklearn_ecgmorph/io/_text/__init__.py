"""Delimited text, as devices and spreadsheets write it."""

from ._decode import decode
from ._dialect import MISSING
from ._open import TextOptions, open_text
from ._placing import Rows, as_source
from ._reshape import refuse_time_along_rows
from ._times import seconds_per
from ._timing import place_times

__all__ = [
    "MISSING",
    "Rows",
    "TextOptions",
    "as_source",
    "decode",
    "open_text",
    "place_times",
    "refuse_time_along_rows",
    "seconds_per",
]
