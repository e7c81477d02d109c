"""A small neural network for fitted decisions: rectified layers, then one linear output."""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from .compile import kernel
from .simd import load_as_is, maximum, store

# Units in each hidden layer: two vectors of float32.
WIDTH, _HALF = 32, 16


@kernel
def _layer(inputs: np.ndarray, weights: np.ndarray, floor: float, out: np.ndarray) -> None:
    """Write ``max(inputs @ weights[:-1] + weights[-1], floor)``.

    BLAS would start threads, and round a row differently in another batch.
    """
    n_inputs, last = inputs.shape[1], len(inputs) - 1
    # Three rows at a time hide the latency of the sums.
    for i in range(0, len(inputs), 3):
        j, k = min(i + 1, last), min(i + 2, last)
        a = c = e = load_as_is(weights, n_inputs * WIDTH)
        b = d = f = load_as_is(weights, n_inputs * WIDTH + _HALF)
        for column in range(n_inputs):
            low = load_as_is(weights, column * WIDTH)
            high = load_as_is(weights, column * WIDTH + _HALF)
            first, second, third = inputs[i, column], inputs[j, column], inputs[k, column]
            a, b = a + first * low, b + first * high
            c, d = c + second * low, d + second * high
            e, f = e + third * low, f + third * high
        for row, low, high in ((i, a, b), (j, c, d), (k, e, f)):
            store(out, row * WIDTH, maximum(low, floor))
            store(out, row * WIDTH + _HALF, maximum(high, floor))


class Network(NamedTuple):
    """The weights of each layer, of shape (n_inputs + 1, ``WIDTH``), with the biases last."""

    layers: list[np.ndarray]
    n_outputs: int

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """Return the outputs for each row of float32 ``features``, of shape (n_outputs, n_rows)."""
        for weights in self.layers:
            out = np.empty((len(features), WIDTH), np.float32)
            _layer(features, weights, -np.inf if weights is self.layers[-1] else 0.0, out)
            features = out
        return features[:, : self.n_outputs].T.astype(float, order="C")


def as_network(layers: list[np.ndarray]) -> Network:
    """Pad the last layer to the common width."""
    n_outputs = layers[-1].shape[1]
    padded = [*layers[:-1], np.pad(layers[-1], ((0, 0), (0, WIDTH - n_outputs)))]
    return Network([np.ascontiguousarray(layer, np.float32) for layer in padded], n_outputs)


@cache
def load_networks(package: str) -> dict[str, Network]:
    """Return the networks in a package's ``weights.json``, which a script in training/ writes."""
    stored = json.loads(files(package).joinpath("weights.json").read_text("utf-8"))
    return {name: as_network(list(map(np.array, layers))) for name, layers in stored.items()}
