"""Filters: transformers that split signals into signal, baseline and noise."""

from ._adaptive import AdaptiveMorphologicalFilter
from ._avg import AVGDenoiser
from ._baseline import BaselineCorrector
from ._dif import DIFFilter
from ._mf import MFDenoiser
from ._mmf import MMFDenoiser
from ._multiresolution import MultiresolutionDenoiser
from ._powerline import PowerlineCanceller
from ._tophat import TopHatFilter
from ._wavelet_baseline import WaveletBaselineCorrector
from ._wavelet_denoiser import WaveletDenoiser

__all__ = [
    "AVGDenoiser",
    "AdaptiveMorphologicalFilter",
    "BaselineCorrector",
    "DIFFilter",
    "MFDenoiser",
    "MMFDenoiser",
    "MultiresolutionDenoiser",
    "PowerlineCanceller",
    "TopHatFilter",
    "WaveletBaselineCorrector",
    "WaveletDenoiser",
]
