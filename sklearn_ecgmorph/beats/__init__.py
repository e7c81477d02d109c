"""Beats as rows: windows, RR intervals, labels and features for classifiers."""

from ._aami import AAMI_CLASSES, DS1, DS2
from ._cropper import BeatCropper
from ._extract import extract_beats
from ._features import BeatFeatures

__all__ = ["AAMI_CLASSES", "DS1", "DS2", "BeatCropper", "BeatFeatures", "extract_beats"]
