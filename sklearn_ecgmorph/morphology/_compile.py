"""The one way in which the package compiles a kernel."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and cache on disk where there is a place to."""
    # NumPy's error model drops the zero test before a division, which would block vectorisation.
    compiler = partial(numba.njit, nogil=True, error_model="numpy")
    try:
        return compiler(cache=True)(function)
    except RuntimeError:
        # Neither the install nor the user's cache folder is writable.
        return compiler(cache=False)(function)


def as_kernel_input(array: np.ndarray) -> np.ndarray:
    """Return a contiguous read-only view, so that one compiled version serves every layout."""
    view = np.require(array, requirements=["C", "A", "E"]).view()
    view.flags.writeable = False
    return view
