"""R-peak detectors."""

from ._matched_filter import MatchedFilterRPeakDetector, detect_r_peaks
from ._morphological import MorphologicalRPeakDetector

__all__ = ["MatchedFilterRPeakDetector", "MorphologicalRPeakDetector", "detect_r_peaks"]
