import gc
import weakref
from collections import Counter

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sklearn_ecgmorph as em
from sklearn_ecgmorph import metrics
from sklearn_ecgmorph.metrics._reuse import run_of

SCORING = {n: getattr(metrics, f"{n}_scorer") for n in ("sdr", "bcr", "nsr", "precision", "f1")}


@pytest.fixture
def pipe():
    detector = em.MatchedFilterRPeakDetector(360)
    return make_pipeline(em.MFDenoiser(), em.BaselineCorrector(360), detector)


def test_all_scorers_share_one_pass_and_score_as_they_do_alone(pipe, noisy, monkeypatch):
    split, calls = [(np.arange(3), np.arange(3, 6))], Counter()
    alone = {n: cross_validate(pipe, *noisy, scoring=s, cv=split) for n, s in SCORING.items()}
    for cls in (em.MFDenoiser, em.MatchedFilterRPeakDetector):

        def counted(self, X, predict=cls.predict):
            calls[type(self)] += 1
            return predict(self, X)

        monkeypatch.setattr(cls, "predict", counted)
    together = cross_validate(pipe, *noisy, scoring=SCORING, cv=split)
    # The filter also runs once in fit.
    assert calls == {em.MFDenoiser: 2, em.MatchedFilterRPeakDetector: 1}
    for name, scores in alone.items():
        assert together[f"test_{name}"] == scores["test_score"]


def test_changed_samples_or_parameters_are_scored_anew(pipe, noisy):
    X, y = noisy[0].copy(), noisy[1]
    scores = [metrics.sdr_scorer(pipe, X, y)]
    X[0, 1000:1020] += 1
    scores.append(metrics.sdr_scorer(pipe, X, y))
    pipe[0].length = 9
    scores.append(metrics.sdr_scorer(pipe, X, y))
    assert len(set(scores)) == 3
    assert scores[-1] == metrics.sdr_scorer(clone(pipe), X, y)


def test_nothing_outlives_the_estimator_and_foreign_steps_always_run(noisy):
    estimator = em.MFDenoiser()
    run = weakref.ref(run_of(estimator, noisy[0]))
    assert run() is run_of(estimator, noisy[0])
    del estimator
    gc.collect()
    assert run() is None
    foreign = make_pipeline(FunctionTransformer())
    assert run_of(foreign, noisy[0]) is not run_of(foreign, noisy[0])


@pytest.mark.parametrize("name", SCORING)
def test_frozen_estimators_score_as_they_do_unfrozen(pipe, noisy, name):
    expected = SCORING[name](pipe.fit(*noisy), *noisy)
    assert SCORING[name](FrozenEstimator(pipe), *noisy) == expected
    assert SCORING[name](make_pipeline(FrozenEstimator(pipe[0]), pipe[1:]), *noisy) == expected


def test_signal_quality_is_no_detector_and_a_foreign_one_with_scores_is(noisy):
    class Foreign:
        fs = 360

        def predict(self, X):
            return [np.array([7])]

        transform = score_samples = predict

    with pytest.raises(ValueError, match=r"needs a detector.*found SignalQuality"):
        _ = run_of(em.SignalQuality(360), noisy[0]).peaks
    assert run_of(Foreign(), noisy[0]).peaks == [7]
