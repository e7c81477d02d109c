"""Measuring one recording: its quality, its intervals and its waves."""

from ._intervals import rr_intervals
from ._quality import SignalQuality, signal_quality
from ._waves import delineate

__all__ = ["SignalQuality", "delineate", "rr_intervals", "signal_quality"]
