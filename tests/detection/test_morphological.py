import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

from sklearn_ecgmorph import MorphologicalRPeakDetector
from sklearn_ecgmorph.datasets import make_ecg
from sklearn_ecgmorph.metrics import detection_scores


def test_the_response_is_the_peak_valley_extractor(noisy):
    X, options = noisy[0], {"size": (1, 33), "mode": "nearest"}
    expected = X - ndimage.grey_closing(ndimage.grey_opening(X, **options), **options)
    assert_array_equal(MorphologicalRPeakDetector(fs=360).fit_transform(X), expected)


@pytest.mark.parametrize("fs", [100, 360, 1000])
def test_simulated_beats_are_found_at_any_rate(fs):
    ecg = make_ecg(4, duration=30, fs=fs, random_state=0)
    found = MorphologicalRPeakDetector(fs).fit(ecg.data).predict(ecg.data)
    assert detection_scores(ecg.peaks, found, fs=fs, tolerance=0.01).f1 == 1


@pytest.mark.parametrize("name", ["100", "119", "212"])
def test_annotated_beats_are_found_even_after_a_spike(record, name):
    x, peaks = record(name)
    x[peaks[20] + 130] += 50
    (found,) = MorphologicalRPeakDetector(fs=360).predict([x])
    assert detection_scores(peaks, found, fs=360).f1 > 0.985
