"""Feed a simulated monitor's 100 ms packets to a pipeline, and report beats as they come."""

import time

import numpy as np
from sklearn.pipeline import make_pipeline

from sklearn_ecgmorph import BaselineCorrector, MatchedFilterRPeakDetector, MMFDenoiser, stream
from sklearn_ecgmorph.datasets import corrupt, make_ecg
from sklearn_ecgmorph.metrics import detection_scores

FS, PACKET = 360, 36
ecg = make_ecg(duration=120, fs=FS, random_state=0)
(x,), _ = corrupt(ecg.data, fs=FS, random_state=0)

live = stream(make_pipeline(MMFDenoiser(), BaselineCorrector(FS), MatchedFilterRPeakDetector(FS)))
print(f"Beats come at most {live.latency / FS:.2f} s late, after {live.warm_up / FS:.1f} s.")

peaks, costs = [], []
for start in range(0, len(x), PACKET):
    began = time.perf_counter()
    new = live.push(x[start : start + PACKET])
    costs.append(time.perf_counter() - began)
    now = (start + PACKET) / FS
    for peak in new:
        if peaks and 10 < now < 20:
            rate = 60 * FS / (peak - peaks[-1])
            print(f"{now:5.1f} s: a beat at {peak / FS:.2f} s, {rate:.0f} bpm")
        peaks.append(peak)
peaks.extend(live.flush())

print(f"F1 over two minutes: {detection_scores(ecg.peaks, [peaks], fs=FS).f1:.3f}")
print(f"A packet takes {1000 * np.mean(costs[len(costs) // 2 :]):.2f} ms on average.")
