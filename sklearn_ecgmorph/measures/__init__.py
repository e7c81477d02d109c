"""Measuring one recording: its quality, its intervals and its waves."""

from ._quality import SignalQuality, signal_quality
from ._tables import delineate, rr_intervals

__all__ = ["SignalQuality", "delineate", "rr_intervals", "signal_quality"]
