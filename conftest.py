"""Figures of tests and doctests are drawn off screen, and closed."""

import matplotlib.pyplot as plt
import pytest

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    """Free the figures that a test leaves open."""
    yield
    plt.close("all")
