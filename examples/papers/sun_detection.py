"""Sun, Chan and Krishnan (2002), Table 2: morphological QRS detection on all of MIT-BIH."""

from _report import parse_options, plot_start, save, show

from sklearn_ecgmorph import BaselineCorrector, MFDenoiser, MMFDenoiser, MorphologicalRPeakDetector
from sklearn_ecgmorph.datasets import fetch_mitdb
from sklearn_ecgmorph.metrics import detection_scores

options = parse_options(__doc__, records=True)
ecg = fetch_mitdb(options.records)
level = BaselineCorrector(ecg.fs).transform(ecg.data)
signals = {
    "Not conditioned": ecg.data,
    "MF": MFDenoiser().transform(level),
    "MMF": MMFDenoiser().transform(level),
}
table = {}
for name, X in signals.items():
    found = MorphologicalRPeakDetector(ecg.fs, n_jobs=-1).predict(X)
    scores = detection_scores(ecg.peaks, found, fs=ecg.fs, exclude=ecg.flutter)
    table[name] = {
        "CDR %": 100 * scores.correct_detection_rate,
        "false": scores.false_positives,
        "missed": scores.false_negatives,
    }
show("Table 2", table, 2)
first = {f"Record {ecg.groups[0]}: {name}": X[0] for name, X in signals.items()}
save(plot_start(first, ecg.fs, 5), options, "sun_detection.png")
