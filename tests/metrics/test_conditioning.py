import numpy as np
import pytest

from sklearn_ecgmorph import metrics

TRUE, ESTIMATE = [1.0, -2.0, 3.0, 2.0], [1.0, -1.0, 1.0, 2.0]
BY_HAND = [
    (metrics.baseline_correction_ratio, 5 / 8),
    (metrics.noise_suppression_ratio, 5 / 8),
    (metrics.signal_distortion_ratio, 3 / 5),
    (metrics.signal_to_noise_ratio, 10 * np.log10(18 / 5)),
]


@pytest.mark.parametrize(("metric", "expected"), BY_HAND)
def test_values_worked_out_by_hand_in_every_form(metric, expected):
    for arrange in (
        np.array,
        lambda x: np.reshape(x, (2, 2)),
        lambda x: np.reshape(x, (1, 2, 2)),
        lambda x: [np.array(x[:1]), np.array(x[1:])],
        lambda x: [np.nan, *x],
    ):
        assert metric(arrange(TRUE), arrange(ESTIMATE)) == pytest.approx(expected)


def test_centred_snr_ignores_the_mean_of_the_clean_signal():
    snr = metrics.signal_to_noise_ratio(TRUE, ESTIMATE, centered=True)
    assert snr == pytest.approx(10 * np.log10(14 / 5))


@pytest.mark.parametrize(
    ("metric", "true", "estimate", "expected"),
    [
        (metrics.baseline_correction_ratio, [0], [0], 1),
        (metrics.noise_suppression_ratio, [0], [1], np.inf),
        (metrics.signal_distortion_ratio, [1], [0], np.inf),
        (metrics.signal_distortion_ratio, [0], [0], 0),
        (metrics.signal_to_noise_ratio, [1], [1], np.inf),
        (metrics.signal_to_noise_ratio, [0], [1], -np.inf),
    ],
)
def test_zero_denominators(metric, true, estimate, expected):
    assert metric(true, estimate) == expected


@pytest.mark.parametrize(
    ("true", "estimate", "message"),
    [
        ([1, 2], [1], "shape"),
        ([[1], [2]], [[1]], "2 signals"),
        ([1, 2], [1, np.nan], "same gaps"),
        ([np.nan], [np.nan], "nothing to score"),
        ([1, 2], [1, np.inf], "infinity"),
    ],
)
def test_mismatches_are_refused(true, estimate, message):
    with pytest.raises(ValueError, match=message):
        metrics.signal_distortion_ratio(true, estimate)
