"""Feed MIT-BIH to the papers' pipeline in 100 ms chunks, and compare with offline detection."""

import argparse
import time

import numpy as np
from sklearn.pipeline import make_pipeline

from sklearn_ecgmorph import BaselineCorrector, MatchedFilterRPeakDetector, MMFDenoiser, stream
from sklearn_ecgmorph.datasets import fetch_mitdb
from sklearn_ecgmorph.metrics import detection_scores

FS, CHUNK = 360, 36

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--records", nargs="+", help="MIT-BIH records (default: all 48)")
ecg = fetch_mitdb(parser.parse_args().records)
pipe = make_pipeline(BaselineCorrector(FS), MMFDenoiser(), MatchedFilterRPeakDetector(FS))
found = {"offline": pipe.fit(ecg.data).predict(ecg.data), "live": []}

live, latest, began = stream(pipe), 0, time.perf_counter()
for x in ecg.data:
    pieces = []
    for start in range(0, len(x), CHUNK):
        if len(new := live.push(x[start : start + CHUNK])):
            pieces.append(new)
            if start >= live.warm_up:
                latest = max(latest, start + CHUNK - new[0])
    found["live"].append(np.concatenate([*pieces, live.flush()]))
speed = ecg.data.size / FS / (time.perf_counter() - began)

for name, peaks in found.items():
    scores = detection_scores(ecg.peaks, peaks, fs=FS, exclude=ecg.flutter)
    errors = f"{scores.false_positives} false, {scores.false_negatives} missed"
    print(f"{name}: F1 {100 * scores.f1:.2f}%, {errors}")
print(f"Stated latency {live.latency / FS:.2f} s; the latest peak came after {latest / FS:.2f} s")
print(f"{speed:.0f} times as fast as real time")
