"""Stage 7: turning a recording's leads into components that part the heart from the noise.

The heart's signal spans about three directions among the leads, and the noise of the electrodes all
of them. The generalised eigenvectors of the two covariances, as in common spatial patterns (Koles
1991), put most of the heart into a few components, and leave the others to be shrunk as noise.
"""

from typing import NamedTuple

import numpy as np

# In seconds. Differences over this lag have no drift, and are still far above the rounding.
_LAG = 0.04
# A combination of leads with less than this share of their power is a relation such as Einthoven's.
_RELATION = 5e-5
# Unless, without the interference that may have hidden it, it has this much.
_REVEALED = 1e-2
# Each direction is taken to hold this share of its signal as noise, so that none is amplified.
_LEAST_NOISE = 1e-3
# Covariances are taken over at most about so many samples.
_MAX_SAMPLES = 4000


class Components(NamedTuple):
    """Matrices from the leads to the components, and back."""

    analysis: np.ndarray
    synthesis: np.ndarray


def mix(matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return ``matrix @ rows``, without the threads that BLAS would start."""
    return rows if matrix.size == 1 else np.einsum("ij,jt->it", matrix.astype(np.float32), rows)


def _covariance(rows: np.ndarray) -> np.ndarray:
    some = np.ascontiguousarray(rows[:, :: rows.shape[1] // _MAX_SAMPLES + 1], float)
    return np.einsum("it,jt->ij", some, some) / some.shape[1]


def _changes(rows: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the correlations among the leads' changes, and each lead's scale."""
    lag = round(_LAG * rate)
    covariance = _covariance(rows[:, lag:] - rows[:, :-lag])
    scales = np.sqrt(covariance.diagonal()) + 1e-20
    return covariance / np.outer(scales, scales), scales


def find_components(
    recorded: np.ndarray, model: np.ndarray, remainder: np.ndarray, rate: float
) -> Components:
    """Find the components from the leads as ``recorded``, and from a first model of their beats."""
    if len(recorded) == 1:
        return Components(np.ones((1, 1)), np.ones((1, 1)))
    correlations, scales = _changes(recorded, rate)
    powers, directions = np.linalg.eigh(correlations)
    cleaned, cleaned_scales = _changes(model + remainder, rate)
    cleaned *= np.outer(cleaned_scales / scales, cleaned_scales / scales)
    revealed = np.einsum("ik,ij,jk->k", directions, cleaned, directions)
    is_free = (powers > _RELATION) | (revealed > _REVEALED * cleaned.diagonal().mean())
    to_free, from_free = directions[:, is_free].T / scales, directions[:, is_free] * scales[:, None]

    heart, noise = (to_free @ _covariance(part) @ to_free.T for part in (model, remainder))
    noise += _LEAST_NOISE * heart + (1e-9 * np.trace(noise + heart) + 1e-30) * np.eye(len(noise))
    colouring = np.linalg.cholesky(noise)
    whitening = np.linalg.inv(colouring)
    _, rotation = np.linalg.eigh(whitening @ heart @ whitening.T)
    return Components(rotation.T @ whitening @ to_free, from_free @ colouring @ rotation)
