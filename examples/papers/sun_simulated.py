"""Sun, Chan and Krishnan (2002) on simulated ECG: Table 1, and the sweeps of Figs. 4 and 5.

The paper gives its slope no unit and its cosine no period. Here they are mV per second and 4 s.
Its noise, read as millivolts, is as large as the R wave, so Table 1 is also run at a tenth of it.
Such noise drags the baseline estimate down, which swamps the SDR; "alone" is the SDR of a denoiser
without drift or baseline correction.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _report import parse_options, save, show

from sklearn_ecgmorph import (
    BaselineCorrector,
    MFDenoiser,
    MMFDenoiser,
    WaveletBaselineCorrector,
    metrics,
)
from sklearn_ecgmorph.datasets import corrupt, make_ecg

options = parse_options(__doc__)
FS = 360
NAMES = ["impulse_probability", "noise_std", "impulse_std"]
NAMES += ["drift_slope", "drift_offset", "drift_amplitude"]
SET_1 = dict(zip(NAMES, (0.2, 0.1, 1.0, 0.01, -0.6, 0.2), strict=True))
SET_2 = dict(zip(NAMES, (0.1, 0.15, 1.8, 0.02, 0.0, 0.8), strict=True))
normal, abnormal = (
    make_ecg(
        20, fs=FS, ventricular_probability=p, supraventricular_probability=0, random_state=0
    ).data
    for p in (0, 0.2)
)


def measure(clean, settings):
    X, y = corrupt(clean, fs=FS, random_state=0, **settings)
    drift, noise = [truth.baseline for truth in y], [truth.noise for truth in y]
    level, morphological, _ = BaselineCorrector(FS).decompose(X)
    wavelet = WaveletBaselineCorrector(FS).decompose(X)[1]
    row = {
        "BCR WF": metrics.baseline_correction_ratio(drift, wavelet),
        "BCR MMF": metrics.baseline_correction_ratio(drift, morphological),
    }
    for name, denoiser in (("MF", MFDenoiser()), ("MMF", MMFDenoiser())):
        signal, _, removed = denoiser.decompose(level)
        row[f"NSR {name}"] = metrics.noise_suppression_ratio(noise, removed)
        row[f"SDR {name}"] = metrics.signal_distortion_ratio(clean, signal)
        alone = denoiser.transform(clean + noise)
        row[f"SDR {name} alone"] = metrics.signal_distortion_ratio(clean, alone)
    return dict(sorted(row.items()))


table = {}
for name, clean, settings in (("set 1", normal, SET_1), ("set 2", abnormal, SET_2)):
    quieter = {key: settings[key] / 10 for key in ("noise_std", "impulse_std")}
    table[name] = measure(clean, settings)
    table[f"{name}, noise / 10"] = measure(clean, settings | quieter)
show("Table 1", table)

slopes = {
    a: {"drift_slope": np.tan(np.radians(a)), "drift_amplitude": 0} for a in range(15, 76, 15)
}
rolls = {a: {"drift_slope": 0, "drift_amplitude": a} for a in (0.2, 0.4, 0.6, 0.8, 1.0)}
shares = {p: {"impulse_probability": p} for p in (0.1, 0.2, 0.3, 0.4, 0.5)}
ratios = {k: {"impulse_std": 0.1 * k} for k in range(5, 26, 5)}
panels = [
    ("4a", "BCR", "Slope angle (degrees)", slopes),
    ("4b", "BCR", "Cosine amplitude (mV)", rolls),
    ("5a", "NSR", "Share of impulses", shares),
    ("5b", "NSR", "Impulse / background", ratios),
    ("5c", "SDR", "Share of impulses", shares),
    ("5d", "SDR", "Impulse / background", ratios),
]
plt.style.use("tableau-colorblind10")
figure, axes = plt.subplots(3, 2, figsize=(9, 9), layout="constrained")
for ax, (number, metric, label, sweep) in zip(axes.flat, panels, strict=True):
    rows = {value: measure(normal, SET_1 | change) for value, change in sweep.items()}
    curves = pd.DataFrame(rows).filter(like=metric, axis=0).to_dict()
    show(f"Fig. {number}: {label}", curves).plot(
        ax=ax, marker="o", title=f"Fig. {number}", xlabel=label
    )
    if metric != "SDR":
        ax.axhline(1, color="0.6", linestyle=":")
save(figure, options, "sun_sweeps.png")
