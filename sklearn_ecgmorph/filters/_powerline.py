"""Adaptive cancellation of mains hum."""

from collections.abc import Sequence

import numpy as np

from ..morphology._compile import kernel
from ..morphology._elements import check_number
from ..morphology._samples import RowFilter
from ._base import Filter


@kernel
def _cancel(rows: np.ndarray, angle: float, step: float, weights: np.ndarray) -> None:
    """Subtract the hum in place, starting from each row's ``weights`` for cosine and sine."""
    turn_cos, turn_sin = np.cos(angle), np.sin(angle)
    for row in range(rows.shape[0]):
        in_phase, quadrature = weights[row, 0], weights[row, 1]
        cos, sin = 1.0, 0.0
        for i in range(rows.shape[1]):
            error = rows[row, i] - in_phase * cos - quadrature * sin
            in_phase += 2 * step * error * cos
            quadrature += 2 * step * error * sin
            # The mean of the errors before and after the update has unit gain away from the notch.
            rows[row, i] = (1 - step) * error
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin


def _initial_weights(rows: np.ndarray, angle: float, step: float) -> np.ndarray:
    """Fit the hum in the first time constants, which saves the start from a transient."""
    count = min(rows.shape[1], round(2 / step))
    if count * min(angle, np.pi - angle) < 4 * np.pi:
        return np.zeros((len(rows), 2))
    phase, taper = angle * np.arange(count), np.hanning(count)
    design = np.column_stack([np.cos(phase), np.sin(phase), np.ones(count)])
    solver = np.linalg.pinv(design * taper[:, None]) * taper
    cos, sin, level = np.einsum("kt,rt->kr", solver, rows[:, :count].astype(float))
    # At rest on a constant, the weights do not vanish but circle with the reference.
    rest = step / (1 - step) * level
    return np.column_stack([cos - rest, sin - rest / np.tan(angle / 2)])


def hum_canceller(
    fs: float, frequency: float | Sequence[float], adaptation_duration: float
) -> RowFilter:
    """Check the parameters, and return the filter that cancels each frequency in turn."""
    fs = check_number(fs, "fs")
    frequencies = [check_number(value, "frequency") for value in np.ravel(frequency)]
    if not frequencies or max(frequencies) >= fs / 2:
        raise ValueError(
            f"frequency must hold values below fs / 2 = {fs / 2:g} Hz, got {frequency!r}. "
            "Pass the frequency at which the hum appears in the samples."
        )
    step = 1 / (check_number(adaptation_duration, "adaptation_duration") * fs)
    if step > 0.25:
        raise ValueError(f"adaptation_duration must be at least 4 samples, or {4 / fs:.3g} s.")

    def cancel(rows: np.ndarray, out: np.ndarray) -> None:
        out[:] = rows
        for hertz in frequencies:
            angle = 2 * np.pi * hertz / fs
            _cancel(out, angle, step, _initial_weights(out, angle, step))

    return cancel


class PowerlineCanceller(Filter):
    """Cancel mains hum with a two-weight LMS filter on a cosine and a sine (Fig. 2 of [1]_).

    The reference has unit amplitude, so the step does not depend on the signal, and the loop is
    stable at any amplitude. The weights start from a least-squares fit rather than from zero, so
    the first second is clean too.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    frequency : float or sequence of float, default=(50, 60)
        Of the mains, in Hz. The default cancels both; naming the one that applies is faster and
        spares the ECG at the other. Add harmonics if they are present.
    adaptation_duration : float, default=0.5
        Time constant of the LMS weights, in seconds. Shorter follows a wandering frequency better
        and takes more of the QRS complex: the notch is ``1 / (pi * adaptation_duration)`` Hz wide.
    n_jobs : int, default=None
        Threads that share the signals. None is 1 and -1 is all cores.

    Attributes
    ----------
    n_features_in_ : int
        Samples per signal seen in ``fit``, unless ragged. Other lengths are accepted.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Column names seen in ``fit``, if they are strings.

    References
    ----------
    .. [1] A. Wang, L. Liu and Q. Wei, "An adaptive morphologic filter applied to ECG de-noising
       and extraction of R peak at real-time", AASRI Procedia 1, 474-479, 2012.

    Examples
    --------
    >>> hum = np.sin(2 * np.pi * 50 * np.arange(1000) / 360)
    >>> np.allclose(PowerlineCanceller(360, frequency=50).fit_transform([hum]), 0)
    True
    """

    def __init__(
        self,
        fs: float,
        *,
        frequency: float | Sequence[float] = (50, 60),
        adaptation_duration: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.frequency = frequency
        self.adaptation_duration = adaptation_duration
        self.n_jobs = n_jobs

    def _plan(self) -> RowFilter:
        return hum_canceller(self.fs, self.frequency, self.adaptation_duration)
