"""Time the package beside scipy.ndimage, sleepecg and NeuroKit2, on one core.

Long leads are eight half hours of MIT-BIH in float64. Strips are ten seconds of twelve leads at
500 Hz, from ludb under $ECGMORPH_DATA. Times include validation, and are the best of nine runs that
alternate with the peer's, so that other load on the machine slows both.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from timeit import timeit

import neurokit2 as nk
import numpy as np
import sleepecg
from scipy import ndimage

import sklearn_ecgmorph as em
from sklearn_ecgmorph import (
    BaselineCorrector,
    MatchedFilterRPeakDetector,
    MFDenoiser,
    MMFDenoiser,
    detect_r_peaks,
    morphology,
)
from sklearn_ecgmorph.datasets import fetch_mitdb
from sklearn_ecgmorph.io import read_ecg

from ._cases import headers


def nanoseconds(X, *functions):
    times = [[timeit(partial(f, X), number=1) for f in functions] for _ in range(9)]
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


def each(function, fs):
    return lambda X: [function(x, fs) for x in X.reshape(-1, X.shape[-1])]


def neurokit_waves(x, fs):
    return nk.ecg_delineate(nk.ecg_clean(x, fs), detect_r_peaks(x, fs), fs)


def all_parts(x, fs):
    result = em.analyze(x, fs)
    return result.clean, result.quality, result.beats, result.waves, result.episodes, result.summary


detector, learnt = MatchedFilterRPeakDetector(360), em.LearnedMorphologicalFilter(360).fit(X[:1])
beats, clean = sleepecg.detect_heartbeats, nk.ecg_clean
pairs = {
    "Detector with fit, long": (X, lambda X: detector.fit(X).predict(X), each(beats, 360)),
    "Learnt filter, long": (X[:2], learnt.transform, each(clean, 360)),
    "Conditioner, long": (X[:2], em.ECGConditioner(360).transform, each(clean, 360)),
    "SignalQuality against the detector": (
        X[:2],
        em.SignalQuality(360).transform,
        detector.predict,
    ),
    "rr_intervals against the detector": (X[:2], each(em.rr_intervals, 360), detector.predict),
    "delineate, 2 minutes": (X[:1, :43_200], each(em.delineate, 360), each(neurokit_waves, 360)),
    "analyze, 5 minutes": (X[:1, :108_000], each(all_parts, 360), each(nk.ecg_process, 360)),
}
if len(strips := np.array([read_ecg(h, leads=range(12)).data for h in headers("ludb")[:20]])):
    for name, rows in {"single leads": strips.reshape(-1, 5000), "12 leads": strips}.items():
        pairs[f"Detector, {name}"] = rows, MatchedFilterRPeakDetector(500).predict, each(beats, 500)
        pairs[f"Conditioner, {name}"] = rows, em.ECGConditioner(500).transform, each(clean, 500)
    one, two = (MatchedFilterRPeakDetector(500, n_jobs=n_jobs).predict for n_jobs in (1, 2))
    pairs["Detector, 2 threads against 1"] = np.tile(strips.reshape(-1, 5000), (10, 1)), two, one
    pairs["analyze, strips"] = strips[:, 1], each(all_parts, 500), each(nk.ecg_process, 500)
    for cls in (em.MedianBeat, em.RecordFeatures):
        (cost,) = nanoseconds(strips, cls(500).fit(strips).transform)
        print(f"{cls.__name__}: {cost * strips[0].size / 1e6:.1f} ms per record")
for name, (rows, *functions) in pairs.items():
    ours, theirs = nanoseconds(rows, *functions)
    print(f"{name}: {ours:.1f} ns/sample, peer {theirs:.1f}, {theirs / ours:.2f}x", flush=True)

for length in (5, 17, 73, 361, 3601):
    (cost,) = nanoseconds(X.ravel(), partial(morphology.opening, element=length))
    print(f"Opening by {length} flat samples: {cost:.2f} ns/sample")
for hours in (1, 4):
    noise = np.random.default_rng(0).normal(0, 0.3, hours * 3600 * 360)
    (cost,) = nanoseconds(np.append(X[0, : 120 * 360], noise), partial(detect_r_peaks, fs=360))
    print(f"Detector on ECG, then {hours} h of noise: {cost:.1f} ns/sample")
calls = "detect_r_peaks(X[0], 360)", "condition(X[0], 360)", "analyze(X[0], 360).plot()"
for call in ("MMFDenoiser().transform(X)", *calls):
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (first_call_seconds(call, cache) for _ in range(2))
    print(f"First {call}: {cold:.1f} s to compile, {warm:.1f} s from the cache")
