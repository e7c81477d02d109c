"""Find which part of a recording to trust, and measure its intervals and its waves."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sklearn_ecgmorph as em
from sklearn_ecgmorph.datasets import corrupt, make_ecg
from sklearn_ecgmorph.plotting import DetectionDisplay, WavesDisplay

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--figures", type=Path, default=Path("figures"), help="output folder")
folder = parser.parse_args().figures
folder.mkdir(parents=True, exist_ok=True)

# A minute of ECG, of which eight seconds are noise and three are missing.
fs = 250
ecg = make_ecg(duration=60, fs=fs, ventricular_probability=0.08, random_state=1)
(x,), _ = corrupt(ecg.data, fs=fs, impulse_std=0.02, drift_amplitude=0.2, random_state=0)
x[20 * fs : 28 * fs] += np.random.default_rng(0).normal(0, 0.8, 8 * fs)
x[44 * fs : 47 * fs] = np.nan

quality, table, waves = em.signal_quality(x, fs), em.rr_intervals(x, fs), em.delineate(x, fs)
normal = table["interval"].where(table["is_normal"])
print(f"Usable: {np.mean(quality >= 0.5):.0%}. Heart rate: {60 / normal.mean():.0f} bpm")
print(f"PR: {1000 * (waves['qrs_onset'] - waves['p_onset']).median() / fs:.0f} ms")
print(f"QT: {1000 * (waves['t_offset'] - waves['qrs_onset']).median() / fs:.0f} ms")

figure, (top, middle, bottom) = plt.subplots(3, figsize=(10, 7), layout="constrained")
DetectionDisplay(x, em.detect_r_peaks(x, fs), fs=fs, quality=quality).plot(top)
middle.plot(table["time"], normal, "o", label="Normal")
middle.plot(table["time"], table["interval"].mask(table["is_normal"]), "x", label="Other")
middle.set(xlim=top.get_xlim(), xlabel="Time (s)", ylabel="Interval (s)")
middle.legend(frameon=False, ncols=2)
WavesDisplay(em.condition(x, fs), waves, fs=fs).plot(bottom).ax_.set_xlim(0, 7)
figure.savefig(folder / "measures.png")
