"""Add noise and drift to MIT-BIH, detect beats, condition with MMF, and detect them again.

This is done at several noise levels, with the default detector and with one fixed template.
"""

import warnings

import matplotlib.pyplot as plt
from _report import parse_options, save, show

from sklearn_ecgmorph import BaselineCorrector, MatchedFilterRPeakDetector, MMFDenoiser, metrics
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb

warnings.filterwarnings("ignore", "Found no beat")
options = parse_options(__doc__, records=True)
ecg = fetch_mitdb(options.records)
detection, conditioning = {}, {}
for impulse_std in (0.1, 0.3, 1.0, 2.0):
    X, y = corrupt(
        ecg.data,
        fs=ecg.fs,
        level=True,
        noise_std=impulse_std / 10,
        impulse_std=impulse_std,
        # Over half an hour, the default slope would dwarf the rest of the drift.
        drift_slope=0.0005,
        random_state=0,
    )
    level, baseline, _ = BaselineCorrector(ecg.fs).decompose(X)
    conditioned, _, noise = MMFDenoiser().decompose(level)
    conditioning[impulse_std] = {
        "BCR": metrics.baseline_correction_ratio([truth.baseline for truth in y], baseline),
        "NSR": metrics.noise_suppression_ratio([truth.noise for truth in y], noise),
        "SDR": metrics.signal_distortion_ratio([truth.clean for truth in y], conditioned),
    }
    for name, adaptive in (("default", True), ("fixed template", False)):
        detector = MatchedFilterRPeakDetector(ecg.fs, adaptive=adaptive, n_jobs=-1)
        row = detection[name, impulse_std] = {}
        for stage, signals in (("before", X), ("after", conditioned)):
            found = detector.fit(signals).predict(signals)
            scores = metrics.detection_scores(ecg.peaks, found, fs=ecg.fs, exclude=ecg.flutter)
            row[f"accuracy % {stage}"] = 100 * scores.accuracy
            row[f"precision % {stage}"] = 100 * scores.precision
            row[f"distance ms {stage}"] = scores.mean_distance_ms

show("Conditioning, by the impulses' standard deviation in mV", conditioning)
table = show("Detection before and after conditioning", dict(sorted(detection.items())), 2)
figure, axes = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
for ax, measure in zip(axes, ("accuracy %", "precision %", "distance ms"), strict=True):
    for name, colour in (("default", "#0072B2"), ("fixed template", "#E69F00")):
        for stage, style in (("before", "o--"), ("after", "o-")):
            ax.plot(
                table.loc[name, f"{measure} {stage}"], style, color=colour, label=f"{name}, {stage}"
            )
    ax.set(xlabel="Standard deviation of impulses (mV)", ylabel=measure)
axes[0].legend()
save(figure, options, "detection_in_noise.png")
