import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ecgmorph._numeric.models import Weights
from sklearn_ecgmorph._numeric.network import WIDTH, Network


@pytest.mark.parametrize("n_rows", [0, 1, 2, 3, 10])
def test_the_network_is_its_matrix_products_in_any_batch(n_rows):
    rng = np.random.default_rng(0)
    first, last = rng.normal(size=(8, WIDTH)), rng.normal(size=(WIDTH + 1, 2))
    features = rng.normal(size=(n_rows, 7)).astype("f4")
    network = Network(Weights(tuple("abcdefg"), [first, last]))
    hidden = np.maximum(features @ first[:-1] + first[-1], 0)
    assert_allclose(network(features), (hidden @ last[:-1] + last[-1]).T, atol=1e-4)
    assert_array_equal(network(features[1:]), network(features)[:, 1:])


@pytest.mark.parametrize("n_inputs", [2, 4])
def test_inputs_of_another_shape_are_refused(n_inputs):
    network = Network(Weights(tuple("abc"), [np.ones((4, 1))]))
    with pytest.raises(ValueError, match="takes 3 inputs"):
        network(np.ones((5, n_inputs), "f4"))
