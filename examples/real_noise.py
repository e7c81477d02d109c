"""Clean a real record under recorded noise, beside the usual band-pass."""

import argparse
from pathlib import Path

from scipy import signal

from sklearn_ecgmorph import condition
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb
from sklearn_ecgmorph.plotting import SignalDisplay

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--figures", type=Path, default=Path("figures"), help="output folder")
folder = parser.parse_args().figures
folder.mkdir(parents=True, exist_ok=True)

ecg = fetch_mitdb(119, window_duration=60)
(x,), (truth,) = corrupt(
    ecg.data[:1],
    fs=ecg.fs,
    level=True,
    noise_std=0,
    impulse_std=1,
    impulse_probability=0.01,
    drift_offset=0,
    drift_slope=0,
    drift_amplitude=0,
    mains_amplitude=0.1,
    recorded_noise={"bw": 0, "ma": 6},
    random_state=0,
)
band_pass = signal.butter(2, [0.5, 40], "band", fs=ecg.fs, output="sos")
signals = {
    "MIT-BIH record 119 (grey) with recorded wander and muscle noise, hum and impulses": x,
    "Butterworth band-pass, 0.5 to 40 Hz": signal.sosfiltfilt(band_pass, x),
    "ECGConditioner": condition(x, ecg.fs),
}
shown = slice(20 * 360, 28 * 360)
# Each method has a zero of its own, so all are drawn at the record's level.
excerpts = {title: s[shown] - (s - truth.clean).mean() for title, s in signals.items()}
display = SignalDisplay(excerpts, fs=ecg.fs, reference=truth.clean[shown]).plot()
display.figure_.savefig(folder / "real_noise.png")
