"""Train a beat classifier, score it on unseen patients, and label a new recording."""

import argparse
from pathlib import Path

import pandas as pd
from sklearn.metrics import classification_report

from sklearn_ecgmorph import BaselineCorrector, detect_r_peaks
from sklearn_ecgmorph.beats import DS1, DS2, BeatCropper, extract_beats, make_beat_classifier
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb, make_ecg
from sklearn_ecgmorph.io import write_peaks
from sklearn_ecgmorph.plotting import BeatsDisplay


def simulate(seed):
    ecg = make_ecg(n_signals=8, duration=240, random_state=seed)
    ecg.data, _ = corrupt(ecg.data, fs=ecg.fs, random_state=seed)
    return ecg


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--mitdb", action="store_true", help="train on DS1, test on DS2 (90 MB)")
parser.add_argument("--figures", type=Path, default=Path("figures"), help="output folder")
args = parser.parse_args()
args.figures.mkdir(parents=True, exist_ok=True)

seen, unseen = map(fetch_mitdb, (DS1, DS2)) if args.mitdb else map(simulate, (0, 1))
train, test = (extract_beats(e.data, e.peaks, fs=e.fs, symbols=e.symbols) for e in (seen, unseen))
model = make_beat_classifier().fit(train.data, train.target)
predicted = model.predict(test.data)
print(classification_report(test.target, predicted, digits=3, zero_division=0))
print(pd.crosstab(test.target, predicted, rownames=["true"], colnames=["predicted"]))

# A new recording has no annotations, so its beats are detected.
x, fs = unseen.data[0], unseen.fs
peaks = detect_r_peaks(x, fs)
labels = model.predict(extract_beats([x], [peaks], fs=fs).data)
print("Wrote", write_peaks(args.figures / "new", peaks, fs=fs, symbols=labels, overwrite=True))

levelled = BeatCropper(BaselineCorrector(fs, opening_duration=0.3)).fit(test.data)
display = BeatsDisplay.from_estimator(levelled, test.data, predicted)
display.ax_.set_title("Test beats, by predicted class")
display.figure_.savefig(args.figures / "beats.png")
