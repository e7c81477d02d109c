"""R-peak detectors."""

from ._matched_filter import MatchedFilterRPeakDetector, detect_r_peaks

__all__ = ["MatchedFilterRPeakDetector", "detect_r_peaks"]
