"""Wang, Liu and Wei (2012), Table 1: the adaptive morphological filter against morphology alone.

The paper's recordings are not public, and it gives no amplitudes. This uses simulated ECG at its
300 Hz, with 0.2 mV of 60 Hz hum and 0.5 mV of wander.
"""

from functools import partial
from timeit import repeat

from _report import parse_options, plot_start, save, show
from sklearn.pipeline import make_pipeline

from sklearn_ecgmorph import (
    AdaptiveMorphologicalFilter,
    BaselineCorrector,
    MFDenoiser,
    MorphologicalRPeakDetector,
    PowerlineCanceller,
    metrics,
)
from sklearn_ecgmorph.datasets import corrupt, make_ecg
from sklearn_ecgmorph.morphology import element_length

options = parse_options(__doc__)
FS = 300
ecg = make_ecg(20, fs=FS, random_state=0)
X, _ = corrupt(ecg.data, fs=FS, noise_std=0, impulse_std=0, mains_amplitude=0.2, random_state=0)
oc_co = MFDenoiser(length=element_length(0.02, FS), shape="triangle")
filters = {
    "Adaptive morphological": AdaptiveMorphologicalFilter(FS, frequency=60),
    "Morphology alone": make_pipeline(oc_co, BaselineCorrector(FS)),
    "LMS, then baseline": make_pipeline(
        PowerlineCanceller(FS, frequency=60), BaselineCorrector(FS)
    ),
}
detector = MorphologicalRPeakDetector(FS)
table, signals = {}, {"Corrupted, over the clean signal": X[0]}
for name, estimator in filters.items():
    filtered = estimator.fit_transform(X)
    beats = metrics.detection_scores(ecg.peaks, detector.predict(filtered), fs=FS)
    table[name] = {
        "SNR dB": metrics.signal_to_noise_ratio(ecg.data, filtered),
        "RMSE mV": metrics.signal_errors(ecg.data, filtered).rmse,
        "ms per signal": 1000 * min(repeat(partial(estimator.transform, X), number=1)) / len(X),
        "CDR %": 100 * beats.correct_detection_rate,
    }
    signals[name] = filtered[0]
show("Table 1", table)
signals["QRS complexes extracted"] = detector.transform([signals["Adaptive morphological"]])[0]
save(plot_start(signals, FS, 4, reference=ecg.data[0]), options, "wang.png")
