"""Telling a steady tone from the harmonics of a heartbeat, in a spectrum."""

import numpy as np
from scipy import ndimage

# In Hz. A tone tops everything between these distances on either side. A harmonic of the heart rate
# or of flutter does not, for the next one lies no further away than their fastest rate.
_OWN_WIDTH, _NEIGHBOURHOOD = 0.9, 6.5


def tallest_neighbours(spectra: np.ndarray, per_hertz: float) -> np.ndarray:
    """Return the greatest value near each bin of each row, leaving out the bin's own line."""
    near, far = round(_OWN_WIDTH * per_hertz), round(_NEIGHBOURHOOD * per_hertz)
    width, n_bins = far - near + 1, spectra.shape[1]
    padded = np.zeros((len(spectra), n_bins + 2 * far), spectra.dtype)
    padded[:, far:-far] = spectra
    ahead = ndimage.maximum_filter1d(padded, width, origin=-(width // 2))
    return np.maximum(ahead[:, :n_bins], ahead[:, far + near :][:, :n_bins])


def vertex(spectra: np.ndarray, rows: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Return where peaks lie between bins, from a parabola through the logarithms."""
    left, middle, right = np.log(spectra[rows, [bins - 1, bins, bins + 1]], dtype=float)
    return bins + np.clip((right - left) / (2 * np.maximum(2 * middle - left - right, 1e-3)), -1, 1)
