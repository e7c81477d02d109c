"""Grey-scale morphology on one signal: arrays in, arrays out."""

from ._elements import element_length, structuring_element
from ._multiresolution import multiresolution_decomposition, multiresolution_reconstruction
from ._operators import closing, dilation, erosion, opening

__all__ = [
    "closing",
    "dilation",
    "element_length",
    "erosion",
    "multiresolution_decomposition",
    "multiresolution_reconstruction",
    "opening",
    "structuring_element",
]
