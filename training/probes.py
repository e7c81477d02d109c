"""A fixed recording, on which a model's inputs must stay what they were when it was fitted.

Each model's module has `probe(x, fs)`, which returns the inputs of each network for a recording.
It must not need PyTorch, since the tests call it.
"""

import numpy as np

from sklearn_ecgmorph.datasets import make_ecg

FS = 360


def recording():
    """Return two leads with ectopic beats, drift, hum and a burst of noise."""
    rng = np.random.default_rng(0)
    (beats,) = make_ecg(duration=60, fs=FS, ventricular_probability=0.1, random_state=0).data
    time = np.arange(len(beats)) / FS
    noise = rng.normal(size=(2, len(time))) * np.where(np.abs(time - 40) < 5, 0.15, 0.01)
    return np.outer([1, -0.6], beats) + noise + 0.2 * np.sin(time) + 0.02 * np.sin(314 * time)


def summarise(inputs):
    """Return the mean and the standard deviation of each input, the last axis."""
    rows = np.reshape(inputs, (-1, inputs.shape[-1])).astype(float)
    return np.array([rows.mean(axis=0), rows.std(axis=0)])
