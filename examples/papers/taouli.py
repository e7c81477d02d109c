"""Taouli and Bereksi-Reguig (2010), Tables 3 to 5: MMF against wavelet shrinkage on three records.

The paper has no clean signal, and compares each denoiser's output with its input. That input is
taken to be the baseline-corrected record. Such scores show how little a filter changes, not how
well it cleans, so the SNR against the levelled record with known noise added is given as well.
"""

from _report import parse_options, plot_start, save, show

from sklearn_ecgmorph import BaselineCorrector, MMFDenoiser, WaveletDenoiser
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb
from sklearn_ecgmorph.metrics import signal_errors, signal_to_noise_ratio

options = parse_options(__doc__)
ecg = fetch_mitdb([101, 113, 209])
level = BaselineCorrector(ecg.fs).transform(ecg.data)
no_drift = {"drift_offset": 0, "drift_slope": 0, "drift_amplitude": 0}
noisy, y = corrupt(
    ecg.data, fs=ecg.fs, level=True, noise_std=0.03, impulse_std=0.3, **no_drift, random_state=0
)
denoisers = {"MMF": MMFDenoiser(), "Wavelet": WaveletDenoiser()}

table = {}
for record, x, x_noisy, truth in zip(ecg.groups, level, noisy, y, strict=True):
    for name, denoiser in denoisers.items():
        filtered, cleaned = denoiser.transform([x, x_noisy])
        errors = signal_errors(x, filtered)
        table[record, name] = {
            "SNR dB": signal_to_noise_ratio(x, filtered, centered=True),
            "RMSE mV": errors.rmse,
            "MSE mV^2": errors.mse,
            "normalised MSE": errors.normalized_mse,
            "correlation": errors.correlation,
            "SNR dB, noise added": signal_to_noise_ratio(truth.clean, cleaned, centered=True),
        }
show("Tables 3 to 5", table, 5)
signals = {"Record 209": ecg.data[2], "Baseline corrected": level[2]}
signals |= {name: denoiser.transform(level[2:])[0] for name, denoiser in denoisers.items()}
save(plot_start(signals, ecg.fs, 4), options, "taouli.png")
