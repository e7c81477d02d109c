"""The best path through a sequence of states (Viterbi 1967)."""

import numpy as np

from .compile import kernel


@kernel
def best_path(scores: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Return the states whose ``scores`` (n_steps, n_states) add up to most.

    Going from state ``i`` to state ``j`` takes ``costs[i, j]`` off the sum.
    """
    n_steps, n_states = scores.shape
    totals, origins = scores.copy(), np.zeros(scores.shape, np.int64)
    for step in range(1, n_steps):
        for state in range(n_states):
            best = -np.inf
            for origin in range(n_states):
                total = totals[step - 1, origin] - costs[origin, state]
                if total > best:
                    best, origins[step, state] = total, origin
            totals[step, state] += best
    path = np.full(n_steps, totals[-1].argmax())
    for step in range(n_steps - 1, 0, -1):
        path[step - 1] = origins[step, path[step]]
    return path
