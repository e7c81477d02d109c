"""What a search and the learnt filter gain on MIT-BIH, without ever seeing a clean signal.

They are tuned on `estimate_truth` of every second record, and scored against the truth of the rest.
"""

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import sklearn_ecgmorph as em
from sklearn_ecgmorph.datasets import estimate_truth

from ._cases import NOISES, PEERS, add_noise, decibels, harm, headers, quietest_part

FS, INNER = 360, slice(360, -360)
PIPE = Pipeline([("denoise", em.MFDenoiser()), ("baseline", em.BaselineCorrector(FS))])
GRID = {
    "denoise": [em.MFDenoiser(), em.MMFDenoiser()],
    "denoise__length": [1, 3, 5, 7],
    "baseline__opening_duration": [0.15, 0.2, 0.4],
    "baseline__smoothing_duration": [0, 0.5, 1, 2],
}


def as_method(estimator):
    return lambda x, fs: estimator.transform(x[None])[0]


rng, parts, table = np.random.default_rng(0), list(map(quietest_part, headers("mitdb"))), {}
truths = np.array([part.data[0] for part in parts])
for kind, snrs in NOISES.items():
    X = np.array([add_noise(x, FS, snrs, rng) for x in truths])
    y = estimate_truth(X[::2], fs=FS)
    methods = {
        "Butterworth": PEERS["Butterworth"],
        "searched": as_method(GridSearchCV(PIPE, GRID, cv=2).fit(X[::2], y)),
        "searched on the truth": as_method(GridSearchCV(PIPE, GRID, cv=2).fit(X[::2], truths[::2])),
        "learnt": as_method(em.LearnedMorphologicalFilter(FS).fit(X[::2], y)),
    }
    table[kind] = {
        name: np.mean(
            [
                decibels(t[INNER], method(x, FS)[INNER])
                for x, t in zip(X[1::2], truths[1::2], strict=True)
            ]
        )
        for name, method in methods.items()
    }
# The harm is that of the filters for the last noise, the mixed one.
harms = {
    name: pd.DataFrame([harm(method, p) for p in parts[1::2]]).mean()
    for name, method in methods.items()
}
print(pd.DataFrame(table).join(pd.DataFrame(harms).T).round(1).to_string())
