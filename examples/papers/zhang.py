"""Zhang et al., Tables 1 and 2: wavelets against morphology, MMD and LMMD on simulated ECG.

Rate, noise and drift are the paper's. It gives the cosine no amplitude; here that is 0.2 mV.
"""

from functools import partial
from timeit import repeat

from _report import parse_options, plot_start, save, show
from sklearn.pipeline import make_pipeline

from sklearn_ecgmorph import (
    BaselineCorrector,
    MultiresolutionDenoiser,
    WaveletBaselineCorrector,
    WaveletDenoiser,
)
from sklearn_ecgmorph.datasets import corrupt, make_ecg
from sklearn_ecgmorph.metrics import signal_errors

options = parse_options(__doc__)
FS = 250
clean = make_ecg(
    20,
    duration=20,
    fs=FS,
    ventricular_probability=0,
    supraventricular_probability=0,
    random_state=0,
).data
noise = {"noise_std": 0.01, "impulse_std": 0.1, "random_state": 0}
drift = {"drift_offset": -0.2, "drift_slope": 0.0001 * FS, "drift_period": 5000 / FS}
X, y = corrupt(clean, fs=FS, drift_amplitude=0.2, **drift, **noise)
without_drift = [truth.clean + truth.noise for truth in y]


def compare(title, filters, signals):
    table, outputs = {}, {}
    for name, estimator in filters.items():
        outputs[name] = estimator.fit_transform(signals)
        errors = signal_errors(clean, outputs[name])
        seconds = min(repeat(partial(estimator.transform, signals), number=1))
        table[name] = {
            "MAD": errors.relative_mad,
            "MaxD": errors.relative_maxd,
            "RMSE": errors.relative_rmse,
            "ms per signal": 1000 * seconds / len(signals),
        }
    show(title, table, 4)
    return outputs


wavelet, morphology = WaveletBaselineCorrector(FS), BaselineCorrector(FS)
denoisers = {
    "db6": WaveletDenoiser(),
    "MMD": MultiresolutionDenoiser(),
    "LMMD": MultiresolutionDenoiser(lifting=True),
}
pipelines = {
    name: make_pipeline(wavelet if name == "db6" else morphology, denoiser)
    for name, denoiser in denoisers.items()
}
compare("Table 1: baseline correction", {"db6": wavelet, "Morphology": morphology}, X)
outputs = compare("Table 2: baseline correction, then denoising", pipelines, X)
compare("The denoisers alone, without drift", denoisers, without_drift)
signals = {"Corrupted, over the clean signal": X[0]} | {
    name: out[0] for name, out in outputs.items()
}
save(plot_start(signals, FS, 3, reference=clean[0]), options, "zhang.png")
