"""Filters: transformers that split signals into signal, baseline and noise."""

from ._baseline import BaselineCorrector
from ._mf import MFDenoiser
from ._mmf import MMFDenoiser

__all__ = ["BaselineCorrector", "MFDenoiser", "MMFDenoiser"]
