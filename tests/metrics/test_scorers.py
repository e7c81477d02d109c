import numpy as np
import pytest
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.linear_model import Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    RandomizedSearchCV,
    cross_validate,
    validation_curve,
)
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklearn_ecgmorph import BaselineCorrector, MatchedFilterRPeakDetector, MMFDenoiser, metrics
from sklearn_ecgmorph.datasets import GroundTruth, corrupt

CONDITIONING = {name: getattr(metrics, f"{name}_scorer") for name in ("bcr", "nsr", "sdr", "snr")}
DETECTION = {name: getattr(metrics, f"{name}_scorer") for name in ("precision", "recall", "f1")}
SCORERS = CONDITIONING | DETECTION


def pipeline():
    return Pipeline(
        [
            ("baseline", BaselineCorrector(fs=360)),
            ("denoise", MMFDenoiser()),
            ("detect", MatchedFilterRPeakDetector(fs=360)),
        ]
    )


def test_scores_follow_from_what_each_step_removed(noisy):
    X, y = noisy
    level = BaselineCorrector(fs=360).transform(X)
    out = MMFDenoiser().transform(level)
    clean, baseline, noise = (
        np.array([getattr(t, p) for t in y]) for p in ("clean", "baseline", "noise")
    )

    def size(rows):
        return np.abs(rows - np.median(rows, axis=1, keepdims=True)).sum()

    expected = {
        "bcr": -abs(1 - size(X - level) / size(baseline)),
        "nsr": -abs(1 - size(level - out) / size(noise)),
        "sdr": -size(clean - out) / size(out),
        "snr": 10 * np.log10(clean.var(axis=1).sum() / (clean - out).var(axis=1).sum()),
    }
    pipe = pipeline().fit(X, y)
    nested = make_pipeline(pipe[:1], "passthrough", make_pipeline(pipe[1], pipe[2:]))
    search = GridSearchCV(pipe, {}, scoring=metrics.f1_scorer, cv=2).fit(X, y)
    for estimator in (pipe, pipe[:2], nested, search):
        for name, scorer in CONDITIONING.items():
            assert scorer(estimator, X, y) == pytest.approx(expected[name])
    assert metrics.bcr_scorer(pipe[0], X, y) == pytest.approx(expected["bcr"])
    assert metrics.bcr_scorer(pipe[1], X, y) == -1
    assert metrics.sdr_scorer(pipe, X, clean) == pytest.approx(expected["sdr"])
    assert metrics.f1_scorer(nested, X, y) == metrics.f1_scorer(search, X, y) > 0.95


def test_detection_scorers_count_against_plain_peaks(ecg):
    detector = MatchedFilterRPeakDetector(fs=360).fit(ecg.data)
    total = sum(map(len, ecg.peaks))
    fewer = [peaks[1:] for peaks in ecg.peaks]
    assert metrics.precision_scorer(detector, ecg.data, fewer) == (total - 6) / total
    assert metrics.recall_scorer(detector, ecg.data, fewer) == 1
    early = [peaks - 10 for peaks in ecg.peaks]
    assert metrics.f1_scorer(detector, ecg.data, early) == 1
    assert metrics.make_detection_scorer("f1", tolerance=0.02)(detector, ecg.data, early) == 0


def test_foreign_steps_work_for_sdr_and_snr_only(noisy):
    X, y = noisy
    pipe = make_pipeline(BaselineCorrector(fs=360), FunctionTransformer(lambda X: 0.5 * X)).fit(X)
    expected = metrics.signal_distortion_ratio(
        [t.clean for t in y], pipe.transform(X), ignore_offset=True
    )
    assert metrics.sdr_scorer(pipe, X, y) == -expected
    with pytest.raises(ValueError, match="FunctionTransformer has no decompose"):
        metrics.bcr_scorer(pipe, X, y)


def test_a_missing_part_is_named(ecg):
    X, without_peaks = corrupt(ecg.data, fs=360, random_state=0)
    pipe = pipeline().fit(X)
    for name, y, part in [
        ("bcr", ecg.data, "baseline"),
        ("nsr", ecg.peaks, "noise"),
        ("sdr", ecg.peaks, "clean"),
        ("snr", None, "clean"),
        ("f1", ecg.data, "peaks"),
        ("f1", without_peaks, "peaks"),
    ]:
        with pytest.raises(ValueError, match=f"lacks the part '{part}'"):
            SCORERS[name](pipe, X, y)
    with pytest.raises(ValueError, match="needs a detector"):
        metrics.f1_scorer(pipe[:2], X, ecg.peaks)


def test_a_change_of_length_is_refused(noisy):
    X, y = noisy
    halving = make_pipeline(
        FunctionTransformer(lambda X: X[:, ::2]), MatchedFilterRPeakDetector(180)
    )
    with pytest.raises(ValueError, match="changes the length"):
        metrics.f1_scorer(halving.fit(X), X, y)
    with pytest.raises(ValueError, match="not as long as X"):
        metrics.sdr_scorer(MMFDenoiser(), X[:, :900], y)


def test_every_tool_takes_ragged_signals_groups_and_workers(ecg):
    lengths = range(3600, 3000, -100)
    X, y = corrupt(
        [x[:n] for x, n in zip(ecg.data, lengths, strict=True)],
        fs=360,
        peaks=[p[p < n] for p, n in zip(ecg.peaks, lengths, strict=True)],
        random_state=0,
    )
    groups, grid = [0, 0, 1, 1, 2, 2], {"denoise__length": [1, 5]}
    shared = {"cv": GroupKFold(3), "n_jobs": 2, "error_score": "raise"}
    serial = cross_validate(pipeline(), X, y, groups=groups, scoring=SCORERS, cv=GroupKFold(3))
    parallel = cross_validate(pipeline(), X, y, groups=groups, scoring=SCORERS, **shared)
    for search in (
        GridSearchCV(pipeline(), grid, scoring=SCORERS, refit="sdr", **shared),
        RandomizedSearchCV(pipeline(), grid, n_iter=2, scoring=SCORERS, refit="sdr", **shared),
    ):
        search.fit(X, y, groups=groups)
        assert search.best_params_ == {"denoise__length": 5}
        assert len(search.predict(X)) == 6
        for name in SCORERS:
            best = search.cv_results_[f"mean_test_{name}"][search.best_index_]
            assert best == pytest.approx(serial[f"test_{name}"].mean())
    for name, scorer in SCORERS.items():
        _, scores = validation_curve(
            pipeline(),
            X,
            y,
            param_name="denoise__length",
            param_range=[5],
            groups=groups,
            scoring=scorer,
            **shared,
        )
        assert list(scores[0]) == list(parallel[f"test_{name}"]) == list(serial[f"test_{name}"])


@pytest.mark.filterwarnings("ignore:.*non-finite", "ignore:invalid value", "ignore:Found no beat")
@pytest.mark.parametrize("name", SCORERS)
@pytest.mark.parametrize("impulse_std", [0.3, 1.5])
def test_a_filter_that_erases_the_signal_never_wins(ecg, name, impulse_std):
    X, y = corrupt(ecg.data, fs=360, peaks=ecg.peaks, impulse_std=impulse_std, random_state=0)
    # With one-sample elements the baseline is the whole signal.
    grid = {"baseline__opening_duration": [0.001, 0.2]}
    search = GridSearchCV(pipeline(), grid, scoring=SCORERS[name], cv=2, error_score="raise")
    assert search.fit(X, y).best_params_ == {"baseline__opening_duration": 0.2}


def test_a_faint_copy_of_the_signal_counts_as_erased(noisy):
    assert metrics.snr_scorer(FunctionTransformer(lambda X: X / 1000), *noisy) == -np.inf


@pytest.mark.parametrize("name", CONDITIONING)
def test_no_score_depends_on_the_offset_of_a_lead(noisy, name):
    X, y = noisy
    offsets = np.random.default_rng(0).normal(0, 5, (len(X), 3))
    moved = [
        GroundTruth(t.clean + a, t.baseline + b, t.noise + c)
        for t, (a, b, c) in zip(y, offsets, strict=True)
    ]
    for estimator in (pipeline(), MMFDenoiser()):
        expected = SCORERS[name](estimator, X, y)
        actual = SCORERS[name](estimator, X + offsets.sum(axis=1, keepdims=True), moved)
        assert actual == pytest.approx(expected)


def test_a_final_regressor_is_scored_by_its_prediction(noisy, ecg):
    X, y = noisy
    pipe = make_pipeline(MMFDenoiser(), Ridge(100)).fit(X, ecg.data)
    expected = metrics.signal_to_noise_ratio(ecg.data, pipe.predict(X), ignore_offset=True)
    assert metrics.snr_scorer(pipe, X, y) == expected > metrics.snr_scorer(pipe[:1], X, y) + 3


def test_a_search_needs_no_scoring(noisy):
    X, y = noisy
    search = GridSearchCV(pipeline()[:2], {"denoise__length": [1, 5]}, cv=2).fit(X, y)
    assert search.best_params_ == {"denoise__length": 5}
    assert search.score(X, y) == pytest.approx(metrics.snr_scorer(search, X, y))
    assert pipeline().fit(X).score(X, y) == metrics.f1_scorer(pipeline(), X, y)
    with pytest.warns(UndefinedMetricWarning, match="estimate_truth"):
        assert np.isnan(search.score(X, list("aabbcc")))


def test_a_subclass_is_run_anew_for_each_score(noisy):
    class Shaky(MMFDenoiser):
        def transform(self, X):
            return super().transform(X) + rng.normal(0, 0.1, np.shape(X))

    rng, shaky = np.random.default_rng(0), Shaky()
    assert metrics.snr_scorer(shaky, *noisy) != metrics.snr_scorer(shaky, *noisy)
