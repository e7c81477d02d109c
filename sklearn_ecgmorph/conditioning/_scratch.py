"""Working memory that one block hands on to the next.

The allocator gives large arrays back to the system, and paging them in anew for every block costs
a fifth of the time, and more when threads wait for each other to do so.
"""

import math

import numpy as np


class Scratch:
    """One thread's float32 memory."""

    def __init__(self) -> None:
        self._memory = np.empty(0, np.float32)

    def take(self, *shape: int) -> np.ndarray:
        """Return an array of arbitrary content, which the next call overwrites."""
        size = math.prod(shape)
        if size > len(self._memory):
            # The first block lacks a margin, so there is room for the second.
            self._memory = np.empty(size + size // 8, np.float32)
        return self._memory[:size].reshape(shape)
