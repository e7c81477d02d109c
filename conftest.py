"""Tests and doctests run in several processes, and their figures are drawn off screen."""

import os

import matplotlib.pyplot as plt
import pytest

plt.switch_backend("agg")
# Each worker takes one core, or their threads would spin while they wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def close_figures():
    """Free the figures that a test leaves open."""
    yield
    plt.close("all")
