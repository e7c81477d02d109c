"""Compilation, vector arithmetic, and FIR, running and smoothing filters."""
