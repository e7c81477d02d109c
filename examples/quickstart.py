"""Corrupt ECG, tune the filters, condition it, find the beats, and compare before and after."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

from sklearn_ecgmorph import (
    BaselineCorrector,
    ECGConditioner,
    MatchedFilterRPeakDetector,
    MFDenoiser,
    MMFDenoiser,
    metrics,
)
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb, make_ecg
from sklearn_ecgmorph.plotting import (
    DecompositionDisplay,
    DetectionDisplay,
    ElementDisplay,
    SearchDisplay,
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--mitdb", action="store_true", help="use 8 MIT-BIH records (16 MB)")
parser.add_argument("--figures", type=Path, default=Path("figures"), help="folder for the figure")
args = parser.parse_args()
print("Tuning the filters. The first run also compiles, for half a minute.", flush=True)

if args.mitdb:
    ecg = fetch_mitdb([100, 101, 103, 106, 109, 119, 212, 231], window_duration=30)
    rows = np.flatnonzero(ecg.starts < 90 * ecg.fs)
else:
    ecg = make_ecg(n_signals=24, duration=30, fs=360, random_state=0)
    rows = np.arange(24)
fs, groups = ecg.fs, ecg.groups[rows]
peaks = [ecg.peaks[row] for row in rows]
X, y = corrupt(
    ecg.data[rows],
    fs=fs,
    peaks=peaks,
    level=args.mitdb,
    noise_std=0.04,
    impulse_std=0.6,
    impulse_probability=0.1,
    random_state=0,
)
# The last quarter of the patients is kept out of the search.
train, test = slice(0, 18), slice(18, None)

# The denoiser goes first, because impulses would drag the baseline estimate down.
pipe = Pipeline(
    [
        ("denoise", MMFDenoiser()),
        ("baseline", BaselineCorrector(fs=fs)),
        ("detect", MatchedFilterRPeakDetector(fs=fs)),
    ]
)
search = GridSearchCV(
    pipe,
    {
        "denoise": [MMFDenoiser(), MFDenoiser()],
        "denoise__length": [2, 3, 5, 7],
        "denoise__shape": ["peaked", "triangle", "flat"],
        "baseline__opening_duration": [0.1, 0.2, 0.3],
    },
    scoring=metrics.sdr_scorer,
    cv=GroupKFold(3),
).fit(X[train], y[train], groups=groups[train])
best = search.best_estimator_
print("Best filters:", *(step for _, step in best.steps[:-1]), sep="\n  ")

clean = np.array([truth.clean for truth in y[test]])
signals = {
    "before": X[test],
    "tuned filters": best[:-1].transform(X[test]),
    "ECGConditioner": ECGConditioner(fs).transform(X[test]),
}
found = {name: best[-1].predict(signal) for name, signal in signals.items()}
table = {}
for name, signal in signals.items():
    beats = metrics.detection_scores(peaks[test], found[name], fs=fs)
    table[name] = {
        "SNR (dB)": metrics.signal_to_noise_ratio(clean, signal),
        "distortion (SDR)": metrics.signal_distortion_ratio(clean, signal),
        "precision": beats.precision,
        "recall": beats.recall,
        "F1": beats.f1,
        "distance (ms)": beats.mean_distance_ms,
    }
print("\nOn patients that the search did not see:")
print(pd.DataFrame(table).round(3))

figure, axes = plt.subplot_mosaic(
    "AA;BB;CC;DD;SE", figsize=(10, 11), height_ratios=[1, 1, 1, 1, 2], layout="constrained"
)
x, annotated = X[test][0, : round(8 * fs)], peaks[test][0]
DecompositionDisplay.from_estimator(ECGConditioner(fs), x, ax=[axes[name] for name in "ABC"])
DetectionDisplay.from_estimator(best, x, annotated[annotated < len(x)], ax=axes["D"])
SearchDisplay.from_estimator(search, "denoise__length", "baseline__opening_duration", ax=axes["S"])
ElementDisplay.from_estimator(best["denoise"], fs=fs, ax=axes["E"])
axes["C"].set_title("Result of ECGConditioner", loc="left")
axes["D"].set_title("Result of the tuned filters, and its beats", loc="left")
axes["S"].set_title("Negative distortion in the search", loc="left")
axes["E"].set_title("The chosen element", loc="left")
args.figures.mkdir(parents=True, exist_ok=True)
figure.savefig(args.figures / "quickstart.png")
print(f"\nSaved {args.figures / 'quickstart.png'}")
