"""Corrupt ECG, tune the filters without the clean signal, and compare on unseen patients."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

import sklearn_ecgmorph as em
from sklearn_ecgmorph import metrics
from sklearn_ecgmorph.datasets import corrupt, estimate_truth, fetch_mitdb, make_ecg
from sklearn_ecgmorph.plotting import ResponseDisplay, SearchDisplay, SignalDisplay

ADVICE = """
Which to use:
  ECGConditioner  for stored recordings. It wins because it compares each beat with its neighbours,
                  for which it needs the whole recording.
  Learnt          for live signals, or for speed. It looks 2 s ahead, and suits the noise it saw.
  Searched        for the papers' filters: the fastest, and exact on windows around single beats.
  Butterworth     is the usual choice elsewhere. It smears impulses rather than removing them."""

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--mitdb", action="store_true", help="use 8 MIT-BIH records (16 MB)")
parser.add_argument("--figures", type=Path, default=Path("figures"), help="folder for the figure")
args = parser.parse_args()

if args.mitdb:
    ecg = fetch_mitdb([100, 101, 103, 106, 109, 119, 212, 231], window_duration=30)
    rows = np.flatnonzero(ecg.starts < 90 * ecg.fs)
else:
    ecg = make_ecg(n_signals=24, duration=30, fs=360, random_state=0)
    rows = np.arange(24)
fs, groups = ecg.fs, ecg.groups[rows]
peaks = [ecg.peaks[row] for row in rows]
noise = {"noise_std": 0.05, "impulse_std": 0.8, "impulse_probability": 0.1}
X, truth = corrupt(ecg.data[rows], fs=fs, level=args.mitdb, **noise, random_state=0)
# The last quarter of the patients is kept out of the tuning.
train, test = slice(0, 18), slice(18, None)

# As with your own recordings, tuning sees the noisy signals alone.
y = estimate_truth(X[train], fs=fs)
# The denoiser goes first, because impulses would drag the baseline estimate down.
pipe = Pipeline([("denoise", em.MFDenoiser()), ("baseline", em.BaselineCorrector(fs))])
grid = {
    "denoise": [em.MFDenoiser(), em.MMFDenoiser()],
    "denoise__length": [2, 3, 5, 7, 9],
    "baseline__opening_duration": [0.2, 0.4],
    "baseline__smoothing_duration": [0, 0.5, 1, 2],
}
search = GridSearchCV(pipe, grid, cv=GroupKFold(3)).fit(X[train], y, groups=groups[train])
learnt = em.LearnedMorphologicalFilter(fs).fit(X[train], y)
print("The search chose:")
for name, value in search.best_params_.items():
    print(f"  {name} = {type(value).__name__ if name == 'denoise' else value}")

# Each method splits the unseen signals into signal, baseline and noise.
raw = X[test]
levelled = sosfiltfilt(butter(2, 0.5, "high", fs=fs, output="sos"), raw)
band = sosfiltfilt(butter(2, 40, fs=fs, output="sos"), levelled)
denoised, searched = search.best_estimator_[0].transform(raw), search.transform(raw)
parts = {
    "Raw": (raw, 0 * raw, 0 * raw),
    "Butterworth": (band, raw - levelled, levelled - band),
    "Searched": (searched, denoised - searched, raw - denoised),
    "Learnt": learnt.decompose(raw),
    "ECGConditioner": em.ECGConditioner(fs).decompose(raw),
}

clean, drift, added = (
    np.array([getattr(own, part) for own in truth[test]]) for part in ("clean", "baseline", "noise")
)
# The simple detector shows what filtering gains. The matched filter hardly needs any.
simple, matched = em.MorphologicalRPeakDetector(fs), em.MatchedFilterRPeakDetector(fs)
free = {"ignore_offset": True}
table = {}
for name, (signal, baseline, removed) in parts.items():
    beats = metrics.detection_scores(peaks[test], simple.predict(signal), fs=fs)
    table[name] = {
        "SNR in dB (higher)": metrics.signal_to_noise_ratio(clean, signal, **free),
        "SDR, distortion (lower)": metrics.signal_distortion_ratio(clean, signal, **free),
        "BCR, drift removed (near 1)": metrics.baseline_correction_ratio(drift, baseline, **free),
        "NSR, noise removed (near 1)": metrics.noise_suppression_ratio(added, removed, **free),
        "Precision, simple detector (higher)": beats.precision,
        "F1, simple detector (higher)": beats.f1,
        "F1, matched filter (higher)": matched.score(signal, peaks[test]),
    }
print("\nAgainst the true signals of unseen patients. The better direction is in brackets.")
print(pd.DataFrame(table).round(3).to_string())
print(ADVICE)

figure, axes = plt.subplot_mosaic(
    "AA;BB;CC;DD;EE;SR", figsize=(10, 11), height_ratios=[1] * 5 + [2.2], layout="constrained"
)
shown = slice(round(2 * fs), round(8 * fs))
traces = {name: signal[0, shown] for name, (signal, _, _) in parts.items()}
SignalDisplay(traces, fs=fs, reference=clean[0, shown]).plot([axes[key] for key in "ABCDE"])
SearchDisplay.from_estimator(
    search, "denoise__length", "baseline__smoothing_duration", ax=axes["S"]
)
ResponseDisplay.from_estimator(learnt, ax=axes["R"])
axes["A"].set_title("The true signal is grey", loc="right")
axes["S"].set_title("The search: SNR against the estimated truth", loc="left")
axes["R"].set_title("The learnt filter", loc="left")
args.figures.mkdir(parents=True, exist_ok=True)
figure.savefig(args.figures / "quickstart.png")
print(f"\nSaved {args.figures / 'quickstart.png'}")
