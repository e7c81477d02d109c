"""Metric functions with the papers' literal values, and scorers built on them."""

from ._conditioning import (
    baseline_correction_ratio,
    noise_suppression_ratio,
    signal_distortion_ratio,
    signal_to_noise_ratio,
)
from ._detection import DetectionScores, detection_scores
from ._errors import SignalErrors, signal_errors
from ._matching import match_beats
from ._scorers import (
    bcr_scorer,
    f1_scorer,
    make_detection_scorer,
    nsr_scorer,
    precision_scorer,
    recall_scorer,
    sdr_scorer,
    snr_scorer,
)

__all__ = [
    "DetectionScores",
    "SignalErrors",
    "baseline_correction_ratio",
    "bcr_scorer",
    "detection_scores",
    "f1_scorer",
    "make_detection_scorer",
    "match_beats",
    "noise_suppression_ratio",
    "nsr_scorer",
    "precision_scorer",
    "recall_scorer",
    "sdr_scorer",
    "signal_distortion_ratio",
    "signal_errors",
    "signal_to_noise_ratio",
    "snr_scorer",
]
