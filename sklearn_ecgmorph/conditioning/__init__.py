"""One estimator that removes drift, hum, impulses, and muscle and motion noise."""

from ._conditioner import ECGConditioner, condition
from ._learned import LearnedMorphologicalFilter

__all__ = ["ECGConditioner", "LearnedMorphologicalFilter", "condition"]
