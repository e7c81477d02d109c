"""Delimited text, as devices and spreadsheets write it."""

from ._open import TextOptions, open_text

__all__ = ["TextOptions", "open_text"]
