import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from sklearn_ecgmorph.metrics import detection_scores, match_beats


def test_matching_is_as_large_and_as_close_as_the_hungarian_method():
    rng = np.random.default_rng(0)
    for _ in range(400):
        reference, detected = (rng.integers(0, 150, rng.integers(0, 14)) for _ in range(2))
        distance = np.abs(reference[:, None] - detected)
        best = distance[linear_sum_assignment(np.where(distance <= 15, distance, 1e6))]
        i, j = match_beats(reference, detected, fs=100)
        assert len(set(i)) == len(set(j)) == len(i) == np.sum(best <= 15)
        assert distance[i, j].sum() == best[best <= 15].sum()


@pytest.mark.parametrize(("offset", "pairs"), [(29, 1), (-29, 1), (30, 0)])
def test_the_tolerance_is_inclusive(offset, pairs):
    assert len(match_beats([100], [100 + offset], fs=100, tolerance=0.29)[0]) == pairs


def test_scores_worked_out_by_hand():
    scores = detection_scores([[100, 300, 500], [50, 900]], [[102, 110, 296], [53]], fs=200)
    assert (scores.true_positives, scores.false_positives, scores.false_negatives) == (3, 1, 2)
    assert (scores.precision, scores.recall, scores.accuracy) == (0.75, 0.6, 0.5)
    assert scores.f1 == pytest.approx(2 / 3)
    assert scores.mean_distance_ms == 15


@pytest.mark.parametrize(
    ("reference", "detected", "value"), [([], [], 1), ([5], [], 0), ([], [5], 0)]
)
def test_empty_arrays(reference, detected, value):
    scores = detection_scores(reference, detected, fs=100)
    assert scores.precision == scores.recall == scores.f1 == scores.accuracy == value
    assert np.isnan(scores.mean_distance_ms)


@pytest.mark.parametrize(
    ("reference", "detected", "message"),
    [
        ([0.21, 1.03], [76], "whole sample indices"),
        ([True, False], [0], "mask"),
        ([5, np.nan], [0], "rather than pad"),
        ([-1], [0], "outside"),
        ([[1], [2]], [[1]], "one entry per signal"),
    ],
)
def test_bad_peaks_are_refused(reference, detected, message):
    with pytest.raises(ValueError, match=message):
        detection_scores(reference, detected, fs=360)


def test_excluded_stretches_are_not_scored():
    one = detection_scores([100, 300], [100, 250, 400], fs=100, exclude=[[200, 400]])
    many = detection_scores([[100, 300], []], [[100, 250], [9]], fs=100, exclude=[[[200, 400]], []])
    for scores in (one, many):
        assert (scores.true_positives, scores.false_positives, scores.false_negatives) == (1, 1, 0)
