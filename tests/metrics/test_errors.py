from dataclasses import asdict

import numpy as np
import pytest

from sklearn_ecgmorph.metrics import detection_scores, signal_errors


def test_values_worked_out_by_hand():
    reference, filtered = [1, -2, 3, 2], [1, -1, 1, 2]
    assert asdict(signal_errors(reference, filtered)) == pytest.approx(
        {
            "mse": 1.25,
            "rmse": 1.25**0.5,
            "normalized_mse": 5 / 18,
            "correlation": np.corrcoef(reference, filtered)[0, 1],
            "relative_mad": 0.75 / 5,
            "relative_maxd": 2 / 5,
            "relative_rmse": 1.25**0.5 / 5,
        }
    )


def test_each_lead_is_relative_to_its_own_range():
    errors = signal_errors([[0, 1], [0, 100]], [[0, 0.5], [0, 90]])
    assert (errors.relative_mad, errors.relative_maxd) == pytest.approx((0.15, 0.5))


def test_a_constant_reference():
    errors = signal_errors([0.1] * 3, [0, 1, 0])
    assert errors.relative_rmse == np.inf
    assert np.isnan(errors.correlation)
    assert signal_errors([0, 0], [0, 0]).relative_maxd == 0


def test_the_correct_detection_rate_counts_both_kinds_of_error():
    scores = detection_scores([100, 200, 300, 400, 500], [100, 150, 200, 300, 400], fs=100)
    assert scores.correct_detection_rate == 0.6
