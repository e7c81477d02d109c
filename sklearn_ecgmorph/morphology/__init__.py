"""Grey-scale morphology on one signal: arrays in, arrays out."""

from ._elements import element_length, structuring_element
from ._operators import closing, dilation, erosion, opening

__all__ = [
    "closing",
    "dilation",
    "element_length",
    "erosion",
    "opening",
    "structuring_element",
]
