"""The coarse grid on which the conditioner keeps whatever changes slowly."""

import numpy as np

from .._numeric.cells import cell_means, to_samples, whittaker
from .._numeric.running import running_mean, running_quantile

# Cells per second.
_RATE = 20.0
# In seconds. What holds for half of this time is steady.
_STEADY = 10.25


class Cells:
    """Cells of about 50 ms, for rows of one length. Each holds ``size`` samples."""

    def __init__(self, human_fs: float, n_times: int) -> None:
        self.size = round(human_fs / _RATE)
        self.per_second = human_fs / self.size
        self._quarter = round(self.per_second / 4)
        self._n_times = n_times

    def means(self, rows: np.ndarray) -> np.ndarray:
        """Return the mean of each cell."""
        return cell_means(rows, self.size)

    def power(self, rows: np.ndarray) -> np.ndarray:
        """Return the mean square of each cell."""
        return cell_means(rows * rows, self.size)

    def samples(self, values: np.ndarray) -> np.ndarray:
        """Return the cells' values at the full rate."""
        return to_samples(values, self.size, self._n_times)

    def smooth(
        self, values: np.ndarray, cutoff: float, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """Low-pass the cells' values at a cutoff in Hz."""
        return whittaker(values, cutoff / self.per_second, weights)

    def local(self, power: np.ndarray, seconds: float) -> np.ndarray:
        """Return the mean of the cells' power over about so many seconds."""
        return running_mean(power, seconds * self.per_second)

    def steady(self, power: np.ndarray) -> np.ndarray:
        """Return the steady level of a power that comes in beats, unmoved by a few large ones."""
        quarters = running_mean(cell_means(power, self._quarter), 5)
        return self._spread(np.maximum(running_quantile(quarters, 4 * _STEADY), 1e-6))

    def median(self, values: np.ndarray, seconds: float = _STEADY) -> np.ndarray:
        """Return the running median of the cells' values, in steps of a quarter of a second."""
        return self._spread(running_quantile(cell_means(values, self._quarter), 4 * seconds))

    def _spread(self, quarters: np.ndarray) -> np.ndarray:
        return quarters.repeat(self._quarter, axis=1)[:, : -(-self._n_times // self.size)].copy()
