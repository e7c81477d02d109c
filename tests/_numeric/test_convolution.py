import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate1d

from sklearn_ecgmorph._numeric.convolution import convolve
from sklearn_ecgmorph._numeric.models import Weights

# One channel: three taps and a bias for each convolution, then a gain and a bias.
LAYERS = [[1, -2, 0.5, 0.1], [0.3, 1, -1, -0.2], [2, 1]]
WEIGHTS = Weights(("x",), [np.array(layer, "f4")[:, None] for layer in LAYERS])


@pytest.mark.parametrize("n_steps", [1, 2, 30])
def test_the_network_is_its_correlations(n_steps):
    x = np.random.default_rng(0).normal(size=(2, n_steps)).astype("f4")
    hidden = correlate1d(x, [1, -2, 0.5], mode="constant") + 0.1
    hidden += correlate1d(hidden.clip(0), [0.3, 0, 0, 1, 0, 0, -1], mode="constant") - 0.2
    found = convolve(WEIGHTS, (1, 3), x[..., None])
    assert_allclose(found[..., 0], 2 * hidden.clip(0) + 1, atol=1e-5)


def test_inputs_of_another_shape_are_refused():
    with pytest.raises(ValueError, match="takes 1 inputs"):
        convolve(WEIGHTS, (1, 3), np.ones((5, 3), "f4"))
