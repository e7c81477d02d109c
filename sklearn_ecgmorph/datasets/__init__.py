"""Simulated ECG, noise models and PhysioNet databases."""

from ._corrupt import GroundTruth, corrupt
from ._estimate import estimate_truth
from ._physionet import fetch_mitdb, fetch_nstdb, fetch_svdb
from ._simulate import make_ecg

__all__ = [
    "GroundTruth",
    "corrupt",
    "estimate_truth",
    "fetch_mitdb",
    "fetch_nstdb",
    "fetch_svdb",
    "make_ecg",
]
