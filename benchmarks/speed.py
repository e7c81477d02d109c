"""Time the filters beside scipy.ndimage and the detector beside sleepecg, on one core.

The input is eight half-hour float64 leads of MIT-BIH. Times include validation, and are the best
of fifteen runs that alternate with the peer's, so that a busy spell slows both.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from timeit import timeit

import numpy as np
import sleepecg
from scipy import ndimage

from sklearn_ecgmorph import (
    BaselineCorrector,
    MatchedFilterRPeakDetector,
    MFDenoiser,
    MMFDenoiser,
    detect_r_peaks,
    morphology,
)
from sklearn_ecgmorph.datasets import fetch_mitdb


def nanoseconds(X, *functions):
    times = [[timeit(partial(f, X), number=1) for f in functions] for _ in range(15)]
    return 1e9 * np.min(times, axis=0) / X.size


def grey(X, *steps):
    for name, element in steps:
        shape = {"size": (1, element)} if np.isscalar(element) else {"structure": element[None]}
        X = getattr(ndimage, f"grey_{name}")(X, mode="nearest", **shape)
    return X


def mean_of_both_orders(X, first, second, elements):
    one = grey(X, *zip((first, second), elements, strict=True))
    return (one + grey(X, *zip((second, first), elements, strict=True))) / 2


def first_call_seconds(call, cache):
    script = (
        "import time, sklearn_ecgmorph as em; from sklearn_ecgmorph.datasets import make_ecg;"
        f"X = make_ecg().data; t = time.perf_counter(); em.{call}; print(time.perf_counter() - t)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return float(subprocess.check_output([sys.executable, "-c", script], env=environment))


X = fetch_mitdb(range(100, 108), lead=0).data
peaked = morphology.structuring_element("peaked", 5)
races = {
    BaselineCorrector(360): lambda X: X - grey(X, ("opening", 73), ("closing", 109)),
    MMFDenoiser(): lambda X: mean_of_both_orders(X, "dilation", "erosion", (peaked, 5)),
    MFDenoiser(): lambda X: mean_of_both_orders(X, "opening", "closing", (5, 5)),
}
print(f"Copying the array: {nanoseconds(X, np.copy)[0]:.2f} ns/sample")
for estimator, peer in races.items():
    np.testing.assert_allclose(estimator.transform(X), peer(X), atol=1e-12)
    ours, theirs = nanoseconds(X, estimator.transform, peer)
    print(f"{estimator}: {ours:.2f} ns/sample, scipy {theirs:.1f}, {theirs / ours:.1f}x")

detector = MatchedFilterRPeakDetector(360)
ours, theirs = nanoseconds(
    X,
    lambda X: detector.fit(X).predict(X),
    lambda X: [sleepecg.detect_heartbeats(x, 360) for x in X],
)
print(f"Detector with fit: {ours:.1f} ns/sample, sleepecg {theirs:.1f}, {theirs / ours:.1f}x")

for length in (5, 17, 73, 361, 3601):
    (cost,) = nanoseconds(X.ravel(), partial(morphology.opening, element=length))
    print(f"Opening by {length} flat samples: {cost:.2f} ns/sample")
for hours in (1, 4):
    noise = np.random.default_rng(0).normal(0, 0.3, hours * 3600 * 360)
    (cost,) = nanoseconds(np.append(X[0, : 120 * 360], noise), partial(detect_r_peaks, fs=360))
    print(f"Detector on ECG, then {hours} h of noise: {cost:.1f} ns/sample")
for call in ("MMFDenoiser().transform(X)", "detect_r_peaks(X[0], 360)", "condition(X[0], 360)"):
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (first_call_seconds(call, cache) for _ in range(2))
    print(f"First {call}: {cold:.1f} s to compile, {warm:.1f} s from the cache")
