from itertools import product

import numpy as np

from sklearn_ecgmorph._numeric.viterbi import best_path


def test_the_path_is_the_best_of_all():
    rng = np.random.default_rng(0)
    paths = np.array([*product(range(3), repeat=5)])
    for _ in range(20):
        scores, costs = rng.normal(size=(5, 3)), rng.random((3, 3))
        totals = scores[np.arange(5), paths].sum(axis=1)
        totals -= costs[paths[:, :-1], paths[:, 1:]].sum(axis=1)
        assert best_path(scores, costs).tolist() == paths[totals.argmax()].tolist()
