"""Give each recording one label, tuning the filters by the classifier's score.

The recordings are simulated, with three leads. In half of them the ST segment of one lead is lower.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_union

import sklearn_ecgmorph as em
from sklearn_ecgmorph.datasets import corrupt, make_ecg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--figures", type=Path, default=Path("figures"), help="output folder")
folder = parser.parse_args().figures
folder.mkdir(parents=True, exist_ok=True)

fs, n_records = 100, 80
ecg, y = make_ecg(n_records, fs=fs, random_state=0), np.arange(n_records) % 2
X = ecg.data[:, None] * np.array([[1], [0.6], [-0.5]])
for leads, peaks, is_ill in zip(X, ecg.peaks, y, strict=True):
    leads[1, (peaks[:, None] + np.arange(4, 20)).clip(0, 10 * fs - 1)] -= 0.06 * is_ill
X, _ = corrupt(X, fs=fs, noise_std=0.03, impulse_std=0.1, random_state=0)

pipe = Pipeline(
    [
        ("filter", em.ECGConditioner(fs)),
        ("features", make_union(em.MedianBeat(fs), em.RecordFeatures(fs))),
        ("classify", ExtraTreesClassifier(random_state=0)),
    ]
)
filters = ["passthrough", em.BaselineCorrector(fs), em.ECGConditioner(fs)]
search = GridSearchCV(pipe, {"filter": filters}, scoring="roc_auc", cv=4).fit(X, y)
for step, score in zip(filters, search.cv_results_["mean_test_score"], strict=True):
    print(f"AUC {score:.2f} with {step}")

best = search.best_estimator_
names, weights = best["features"].get_feature_names_out(), best["classify"].feature_importances_
print("The most telling columns:", ", ".join(names[weights.argsort()[::-1][:3]]))

beats = em.MedianBeat(fs).fit_transform(best[:1].transform(X)).reshape(n_records, 3, -1)
figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for lead, ax in enumerate(axes):
    for label, name in enumerate(["Healthy", "Lower ST"]):
        ax.plot(np.arange(-30, 51) / fs, np.nanmean(beats[y == label, lead], axis=0), label=name)
    ax.set(title=f"Median beats of lead {lead}", xlabel="Time (s)")
axes[0].set_ylabel("mV")
axes[1].legend(frameon=False)
figure.savefig(folder / "records.png")
