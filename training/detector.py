"""Fit the detector's networks, and write sklearn_ecgmorph/detection/weights.json.

It needs mitdb, svdb, ludb, nstdb, ptbxl and cinc2011 under $ECGMORPH_DATA, and scikit-learn 1.7.
The beats of the last two are model-labelled, by the weights that are in place. No record that
`_records.is_set_aside` names is used. The recorded noise is also that of the Noise Stress Test.
"""

import numpy as np

from sklearn_ecgmorph._numeric.models import Weights
from sklearn_ecgmorph._numeric.network import Network, load_network
from sklearn_ecgmorph.detection._adaptive import ROUNDS, examine
from sklearn_ecgmorph.detection._leads import PAD, RATE

from .distortions import draw_strips
from .fitting import fit_layers

# In seconds. The candidate nearest to an annotation is its beat. Others this close are not judged.
SAME_BEAT = 0.13
SHARES = {"mitdb": 0.33, "svdb": 0.25, "ludb": 0.1, "ptbxl": 0.2, "cinc2011": 0.12}
DATABASES = [*SHARES, "nstdb"]
# Candidates that were judged rightly and beyond this doubt are thinned out, and weigh more.
EASY, THINNING = 6.0, 5


class Collected(Exception):
    """Carries the candidates and features of the first round that has no network yet."""


def labels(strip, candidates):
    """Return 1 for a beat, 0 for none and -1 for a candidate that is not judged."""
    times, beats = (candidates.times - PAD) / RATE, strip.peaks / strip.fs
    result = np.zeros(len(times), int)
    if len(times) and len(beats):
        distances = np.abs(times[:, None] - beats)
        result[distances.min(axis=1) < SAME_BEAT] = -1
        result[distances.argmin(axis=0)[distances.min(axis=0) < SAME_BEAT]] = 1
    # A complex at an end is cut off, and may or may not be annotated.
    ends = np.array([0, len(strip.x)])[:, None] + np.array([-0.025, 0.025]) * strip.fs
    for start, stop in np.vstack([strip.unscored, ends]) / strip.fs:
        result[(times >= start) & (times <= stop)] = -1
    return result


def examples(strips, fitted, seed):
    networks, rng = (
        {name: Network(weights) for name, weights in fitted.items()},
        np.random.default_rng(seed),
    )
    last, rows = {}, []

    def judge(name, candidates, features):
        if name not in networks:
            raise Collected(candidates, features)
        last["times"], (last["evidence"],) = candidates.times, networks[name](features)
        return last["evidence"].copy()

    for strip in strips:
        try:
            examine(strip.x[None], strip.fs, judge)
        except Collected as collected:
            candidates, features = collected.args
        target, weights = labels(strip, candidates), np.ones(len(features))
        if networks and len(features):
            earlier = np.interp(candidates.times, last["times"], last["evidence"])
            is_easy = earlier * (2 * target - 1) > EASY
            weights[is_easy] = THINNING * (rng.random(is_easy.sum()) < 1 / THINNING)
        used = (target >= 0) & (weights > 0)
        rows.append((features[used], target[used], weights[used].astype(np.float32)))
    return rows


def fit(n_strips=60_000, passes=10):
    strips, fitted = draw_strips(n_strips, 0, SHARES), {}
    for name in ROUNDS:
        features, target, weights = map(
            np.concatenate, zip(*examples(strips, fitted, 0), strict=True)
        )
        print(f"{name}: {len(target)} candidates, {target.mean():.0%} of them beats", flush=True)
        layers = fit_layers(features, target, depth=2, passes=passes, weights=weights)
        fitted[name] = Weights([f"x{i}" for i in range(features.shape[1])], layers)
    return fitted


def probe(x, fs):
    inputs = {}

    def judge(name, candidates, features):
        inputs[name] = features
        return load_network("detector", name)(features)[0]

    examine(x, fs, judge)
    return inputs
