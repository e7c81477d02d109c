"""The two-weight LMS filter that cancels a tone, on whole rows or piece by piece."""

from collections.abc import Sequence

import numpy as np

from .._execution.run_streams import joined
from .._input.checks import check_number
from .._numeric.compile import kernel


@kernel
def _cancel(rows: np.ndarray, angle: float, step: float, states: np.ndarray) -> None:
    """Subtract the hum in place. Each row's state holds two weights, and the cosine and sine."""
    turn_cos, turn_sin = np.cos(angle), np.sin(angle)
    for row in range(rows.shape[0]):
        state = states[row]
        in_phase, quadrature, cos, sin = state[0], state[1], state[2], state[3]
        for i in range(rows.shape[1]):
            error = rows[row, i] - in_phase * cos - quadrature * sin
            in_phase += 2 * step * error * cos
            quadrature += 2 * step * error * sin
            # The mean of the errors before and after the update has unit gain away from the notch.
            rows[row, i] = (1 - step) * error
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        state[0], state[1], state[2], state[3] = in_phase, quadrature, cos, sin


def _initial_states(rows: np.ndarray, angle: float, step: float) -> np.ndarray:
    """Fit the hum in ``rows``, which saves the start from a transient."""
    count, states = rows.shape[1], np.tile([0.0, 0.0, 1.0, 0.0], (len(rows), 1))
    if count * min(angle, np.pi - angle) < 4 * np.pi:
        return states
    phase, taper = angle * np.arange(count), np.hanning(count)
    design = np.column_stack([np.cos(phase), np.sin(phase), np.ones(count)])
    solver = np.linalg.pinv(design * taper[:, None]) * taper
    cos, sin, level = np.einsum("kt,rt->kr", solver, rows.astype(float))
    # At rest on a constant, the weights do not vanish but circle with the reference.
    rest = step / (1 - step) * level
    states[:, 0], states[:, 1] = cos - rest, sin - rest / np.tan(angle / 2)
    return states


class HumCanceller:
    """Cancels each frequency in turn. The first ``warm_up`` samples set the starting weights."""

    def __init__(self, fs: float, frequency: float | Sequence[float], duration: float) -> None:
        fs = check_number(fs, "fs")
        frequencies = [check_number(value, "frequency") for value in np.ravel(frequency)]
        if not frequencies or max(frequencies) >= fs / 2:
            raise ValueError(
                f"frequency must hold values below fs / 2 = {fs / 2:g} Hz, got {frequency!r}. "
                "Pass the frequency at which the hum appears in the samples."
            )
        self._step = 1 / (check_number(duration, "adaptation_duration") * fs)
        if self._step > 0.25:
            raise ValueError(f"adaptation_duration must be at least 4 samples, or {4 / fs:.3g} s.")
        self._angles = [2 * np.pi * hertz / fs for hertz in frequencies]
        self.warm_up = round(2 / self._step)

    def __call__(self, rows: np.ndarray, out: np.ndarray) -> None:
        out[:] = rows
        self.advance(out, [])

    def advance(self, rows: np.ndarray, states: list[np.ndarray]) -> None:
        """Cancel in place, going on from ``states``. An empty list starts anew, and is filled."""
        for index, angle in enumerate(self._angles):
            if index == len(states):
                states.append(_initial_states(rows[:, : self.warm_up], angle, self._step))
            _cancel(rows, angle, self._step, states[index])


class HumStream:
    """The canceller in the middle of a run."""

    latency = 0

    def __init__(self, canceller: HumCanceller) -> None:
        self._canceller, self.warm_up = canceller, canceller.warm_up
        self._held = np.zeros(0)
        self._states: list[np.ndarray] = []

    def push(self, x: np.ndarray, is_last: bool) -> np.ndarray:
        held = joined(self._held, x)
        if not (self._states or is_last or len(held) >= self.warm_up):
            self._held = held
            return x[:0]
        self._canceller.advance(held[None], self._states)
        self._held, self._states = np.zeros(0), [] if is_last else self._states
        return held
