"""Everything about one recording, in one object."""

from ._analysis import Analysis, analyze

__all__ = ["Analysis", "analyze"]
