import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from sklearn_ecgmorph import AVGDenoiser, DIFFilter, TopHatFilter


@pytest.mark.parametrize("element", [np.zeros(5), np.zeros(34), np.array([0, 0.1, 0.3, 0.2])])
def test_the_filters_equal_scipy(noisy, element):
    X, options = noisy[0], {"structure": element[None], "mode": "nearest"}
    white, black = ndimage.white_tophat(X, **options), ndimage.black_tophat(X, **options)
    for estimator, expected in [
        (TopHatFilter(kind="white"), white),
        (TopHatFilter(kind="black"), black),
        (DIFFilter(), white + black),
        (AVGDenoiser(), X + (black - white) / 2),
    ]:
        assert_allclose(estimator.set_params(shape=element).transform(X), expected, atol=1e-12)
