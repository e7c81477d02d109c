"""ECG conditioning, R-peak detection and beat features for scikit-learn."""

from .detection import MatchedFilterRPeakDetector, MorphologicalRPeakDetector, detect_r_peaks
from .filters import (
    AdaptiveMorphologicalFilter,
    AVGDenoiser,
    BaselineCorrector,
    DIFFilter,
    MFDenoiser,
    MMFDenoiser,
    MultiresolutionDenoiser,
    PowerlineCanceller,
    TopHatFilter,
    WaveletBaselineCorrector,
    WaveletDenoiser,
)

__version__ = "0.1.0"

__all__ = [
    "AVGDenoiser",
    "AdaptiveMorphologicalFilter",
    "BaselineCorrector",
    "DIFFilter",
    "MFDenoiser",
    "MMFDenoiser",
    "MatchedFilterRPeakDetector",
    "MorphologicalRPeakDetector",
    "MultiresolutionDenoiser",
    "PowerlineCanceller",
    "TopHatFilter",
    "WaveletBaselineCorrector",
    "WaveletDenoiser",
    "detect_r_peaks",
]
