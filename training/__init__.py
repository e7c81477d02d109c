"""Fitting the package's models. `python -m training --help` tells how."""
