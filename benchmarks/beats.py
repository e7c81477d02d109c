"""Score `make_beat_classifier` on unseen patients, and find where conditioning helps.

It needs mitdb, and uses the records of svdb that are under $ECGMORPH_DATA. Added noise is recorded
wander at 0 dB with muscle noise at 6 dB. With detected peaks, missed and false beats are errors.
"""

import numpy as np
import pandas as pd
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import accuracy_score, f1_score
from sklearn.pipeline import make_pipeline

import sklearn_ecgmorph as em
from sklearn_ecgmorph.beats import DS1, DS2, BeatCropper, extract_beats, make_beat_classifier
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb, fetch_svdb
from sklearn_ecgmorph.datasets._download import resolve_data_home

QUIET = dict.fromkeys(
    ["noise_std", "impulse_std", "drift_slope", "drift_amplitude", "drift_offset"], 0
)


def table(*databases, noisy=False, conditioned=False, detected=False):
    X, rates, peaks, marks, symbols = [], [], [], [], []
    for ecg in databases:
        leads = ecg.data
        if noisy:
            leads, _ = corrupt(
                leads,
                fs=ecg.fs,
                level=True,
                recorded_noise={"bw": 0, "ma": 6},
                **QUIET,
                random_state=0,
            )
        peaks += em.MatchedFilterRPeakDetector(ecg.fs).predict(leads) if detected else ecg.peaks
        X += list(em.ECGConditioner(ecg.fs).transform(leads) if conditioned else leads)
        rates, marks, symbols = (
            rates + [ecg.fs] * len(leads),
            marks + ecg.peaks,
            symbols + ecg.symbols,
        )
    names = [name for ecg in databases for name in ecg.groups]
    return extract_beats(
        X, peaks, fs=rates, groups=names, annotated_peaks=marks, symbols=symbols, margin_duration=0
    )


def classify(model, test):
    missed = test.missed
    predicted = [*model.predict(test.data), *"-" * len(missed.target)]
    return np.array([[*test.target, *missed.target], predicted, [*test.groups, *missed.groups]])


def scores(pair):
    truth, predicted, records = pair
    by_class = f1_score(truth, predicted, labels=list("NSVF"), average=None)
    # One record of each database holds a large share of its S beats.
    others = ~np.isin(records, ["232", "865"])
    return {
        "accuracy": accuracy_score(truth, predicted),
        **{f"{name} F1": f1 for name, f1 in zip("NSVF", by_class, strict=True)},
        "S F1 without 232 and 865": f1_score(truth[others] == "S", predicted[others] == "S"),
    }


def on_samples():
    trees = HistGradientBoostingClassifier(max_iter=40, max_depth=4, early_stopping=False)
    return make_pipeline(BeatCropper(output_fs=60), trees)


ds1, ds2, rows = fetch_mitdb(DS1), fetch_mitdb(DS2), {}
settings = {"as recorded": {}, "detected peaks": {"detected": True}, "noisy test": {"noisy": True}}
for conditioned in (False, True):
    train = table(ds1, conditioned=conditioned)
    models = {
        "make_beat_classifier": make_beat_classifier(),
        "trees on samples": on_samples(),
        "all normal": DummyClassifier(),
    }
    models = {name: model.fit(train.data, train.target) for name, model in models.items()}
    for setting, options in settings.items():
        test = table(ds2, conditioned=conditioned, **options)
        for name, model in models.items():
            rows[name, setting, "conditioned" if conditioned else "raw"] = scores(
                classify(model, test)
            )

if names := sorted(header.stem for header in (resolve_data_home(None) / "svdb").glob("*.hea")):
    halves, pairs = [fetch_svdb(names[first::2]) for first in (0, 1)], []
    for seen, unseen in (halves, halves[::-1]):
        train = table(ds1, seen)
        pairs.append(classify(make_beat_classifier().fit(train.data, train.target), table(unseen)))
    rows["make_beat_classifier", "svdb in two folds", "raw"] = scores(np.hstack(pairs))
print(pd.DataFrame(rows).T.sort_index().round(3).to_string())
