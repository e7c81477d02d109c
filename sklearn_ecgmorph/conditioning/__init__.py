"""One estimator that removes drift, hum, impulses, and muscle and motion noise."""

from ._conditioner import ECGConditioner, condition

__all__ = ["ECGConditioner", "condition"]
