"""What users pickled with a release must load, and work, in every later one."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_ecgmorph import ECGConditioner, MedianBeat
from sklearn_ecgmorph.beats import extract_beats
from sklearn_ecgmorph.metrics import signal_distortion_ratio


@pytest.mark.parametrize(
    "file", sorted((Path(__file__).parent / "stored").glob("*.pkl")), ids=lambda f: f.stem
)
def test_a_pickle_from_a_release_gives_the_same_results(file):
    stored = pickle.loads(file.read_bytes())
    (truth,) = stored["y"]
    X = (truth.clean + truth.baseline + truth.noise)[None]
    table = extract_beats(X, [truth.peaks], fs=360).data
    for estimator, expected in stored["on signals"]:
        found = estimator.transform(X)[0, ::20]
        if file.stem == "0.3.0" and isinstance(estimator, ECGConditioner | MedianBeat):
            # Their methods were corrected since, so they are held to their distance from the truth.
            is_beat = isinstance(estimator, MedianBeat)
            true = (estimator.transform(truth.clean[None])[0] if is_beat else truth.clean)[::20]
            assert np.std(found - true) < 1.1 * np.std(expected - true)
        else:
            assert_allclose(found, expected, atol=stored.get("atol", 1e-9))
        assert repr(clone(estimator)) == repr(estimator)
    for transformer, expected in stored["on beats"]:
        assert_allclose(np.asarray(transformer.transform(table))[1], expected, atol=1e-4)
    for scorer, estimator, expected in stored["scorers"]:
        if file.stem == "0.1.0" and scorer.metric == "sdr":
            # That release counted an offset as error, as the metric function still does.
            result = estimator.transform(X)[0]
            assert -signal_distortion_ratio(truth.clean, result) == pytest.approx(expected)
            expected = -signal_distortion_ratio(truth.clean, result, ignore_offset=True)
        assert scorer(estimator, X, stored["y"]) == pytest.approx(expected)
    for analysis, labels in stored.get("analyses", []):
        assert "".join(analysis.beats["label"]) == labels
        assert f"{labels.count('N')} N" in analysis.plot().figure_.get_suptitle().replace(
            "\xa0", " "
        )
