"""Checks of values, the forms of ``X``, lists of peaks, and memory maps."""
