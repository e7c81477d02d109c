"""Recordings as rows, for classifiers that give one label to each."""

from ._features import RecordFeatures
from ._median_beat import MedianBeat

__all__ = ["MedianBeat", "RecordFeatures"]
