"""A small convolutional network along a sequence, such as a lead's samples or a row of beats.

Its convolutions have three taps, whose spacing doubles from layer to layer (Yu and Koltun 2016).
Each adds to the sum of those before it. ``training/convolution.py`` fits the same network.
"""

from collections.abc import Sequence

import numpy as np

from .models import Weights


def _convolve(x: np.ndarray, layer: np.ndarray, dilation: int) -> np.ndarray:
    products = x[..., None, :, :] @ layer[:-1].reshape(3, x.shape[-1], -1)
    out = products[..., 1, :, :] + layer[-1]
    out[..., dilation:, :] += products[..., 0, :-dilation, :]
    out[..., :-dilation, :] += products[..., 2, dilation:, :]
    return out


def convolve(weights: Weights, dilations: Sequence[int], inputs: np.ndarray) -> np.ndarray:
    """Return the outputs at each step, for float32 ``inputs`` of shape (..., n_steps, n_inputs)."""
    weights.check(inputs)
    first, *others, last = weights.layers
    x = _convolve(inputs, first, dilations[0])
    for layer, dilation in zip(others, dilations[1:], strict=True):
        x += _convolve(np.maximum(x, 0), layer, dilation)
    return np.maximum(x, 0) @ last[:-1] + last[-1]
