"""Find which part of a recording to trust, and label and measure its beats."""

import argparse
from pathlib import Path

import numpy as np

import sklearn_ecgmorph as em
from sklearn_ecgmorph.datasets import corrupt, make_ecg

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

result = em.analyze(x, fs)
print(result, result.episodes.round(1), sep="\n")
print(f"Usable: {np.mean(result.quality >= 0.5):.0%}")
result.plot(start=10, stop=50).figure_.savefig(folder / "measures.png", dpi=100)
