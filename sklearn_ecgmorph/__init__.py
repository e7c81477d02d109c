"""ECG conditioning, R-peak detection and beat features for scikit-learn."""

from .detection import MatchedFilterRPeakDetector, detect_r_peaks
from .filters import BaselineCorrector, MFDenoiser, MMFDenoiser

__version__ = "0.1.0"

__all__ = [
    "BaselineCorrector",
    "MFDenoiser",
    "MMFDenoiser",
    "MatchedFilterRPeakDetector",
    "detect_r_peaks",
]
