"""Classify the beats of unseen patients, tuning the filters by the classifier's score."""

import argparse
from pathlib import Path

import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import classification_report, f1_score, make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

from sklearn_ecgmorph import BaselineCorrector, MMFDenoiser
from sklearn_ecgmorph.beats import DS1, DS2, BeatCropper, BeatFeatures, extract_beats
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb, make_ecg
from sklearn_ecgmorph.plotting import BeatsDisplay

# F and Q are too rare to be learnt across patients, and would only add noise to the score.
MACRO_F1 = make_scorer(f1_score, labels=["N", "S", "V"], average="macro", pos_label=None)


def sample_weights(target):
    """Weigh up the supraventricular beats, which are rare."""
    return [2 if label == "S" else 1 for label in target]


def make_model(fs):
    filters = Pipeline([("baseline", BaselineCorrector(fs=fs)), ("denoise", MMFDenoiser())])
    classifier = HistGradientBoostingClassifier(
        max_iter=60,
        learning_rate=0.15,
        max_depth=4,
        max_bins=63,
        max_features=0.3,
        min_samples_leaf=50,
        l2_regularization=10,
        early_stopping=False,
        random_state=0,
    )
    return Pipeline(
        [("crop", BeatCropper(filters)), ("features", BeatFeatures()), ("classify", classifier)]
    )


def simulate(seed):
    ecg = make_ecg(n_signals=8, duration=240, random_state=seed)
    ecg.data, _ = corrupt(ecg.data, fs=ecg.fs, random_state=seed)
    return ecg


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mitdb", action="store_true", help="train on DS1, test on DS2 (90 MB)")
    parser.add_argument("--figures", type=Path, default=Path("figures"), help="output folder")
    args = parser.parse_args()
    recordings = map(fetch_mitdb, (DS1, DS2)) if args.mitdb else map(simulate, (0, 1))
    train, test = (
        extract_beats(ecg.data, ecg.peaks, fs=ecg.fs, symbols=ecg.symbols, groups=ecg.groups)
        for ecg in recordings
    )
    grid = {
        "crop__filters__baseline__opening_duration": [0.1, 0.2, 0.3],
        "crop__filters__denoise__length": [3, 7],
    }
    search = GridSearchCV(make_model(train.fs), grid, scoring=MACRO_F1, cv=GroupKFold(4), n_jobs=2)
    weights = sample_weights(train.target)
    search.fit(train.data, train.target, groups=train.groups, classify__sample_weight=weights)
    print("Best parameters:", search.best_params_)
    print(f"Macro F1 of N, S and V across the training patients: {search.best_score_:.3f}\n")

    predicted = search.predict(test.data)
    print(classification_report(test.target, predicted, digits=3, zero_division=0))
    print(pd.crosstab(test.target, predicted, rownames=["true"], colnames=["predicted"]))

    display = BeatsDisplay.from_estimator(search.best_estimator_["crop"], test.data, predicted)
    display.ax_.set_title("Conditioned test beats, by predicted class")
    args.figures.mkdir(parents=True, exist_ok=True)
    display.figure_.savefig(args.figures / "beats.png")
    print(f"\nSaved {args.figures / 'beats.png'}")


if __name__ == "__main__":
    main()
