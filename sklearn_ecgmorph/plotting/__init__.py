"""Display classes in scikit-learn's manner, on axes in seconds and mV."""

from ._analysis import AnalysisDisplay
from ._beats import BeatsDisplay
from ._decomposition import DecompositionDisplay
from ._detection import DetectionDisplay
from ._element import ElementDisplay
from ._response import ResponseDisplay
from ._search import SearchDisplay
from ._signal import SignalDisplay
from ._waves import WavesDisplay

__all__ = [
    "AnalysisDisplay",
    "BeatsDisplay",
    "DecompositionDisplay",
    "DetectionDisplay",
    "ElementDisplay",
    "ResponseDisplay",
    "SearchDisplay",
    "SignalDisplay",
    "WavesDisplay",
]
