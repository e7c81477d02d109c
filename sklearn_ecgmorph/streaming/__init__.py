"""Signals that arrive piece by piece, or that are too long to hold."""

from ._live import stream
from ._long import process_long

__all__ = ["process_long", "stream"]
