"""Take an ECG file to a conditioned WFDB record, its R peaks, its intervals and a figure."""

import argparse
import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sklearn_ecgmorph import (
    ECGConditioner,
    MatchedFilterRPeakDetector,
    rr_intervals,
    signal_quality,
)
from sklearn_ecgmorph.io import read_ecg, write_peaks, write_record
from sklearn_ecgmorph.plotting import DecompositionDisplay, DetectionDisplay

SHOWN_SECONDS = 10


def name_or_position(text):
    return False if text == "False" else int(text) if text.isdigit() else text


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="any file that read_ecg takes")
    parser.add_argument("--out", type=Path, default=Path("cleaned"), help="output folder")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    reading = parser.add_argument_group("arguments of read_ecg, for what the file leaves open")
    optional = {"default": argparse.SUPPRESS}
    reading.add_argument("--leads", nargs="+", type=name_or_position, **optional)
    reading.add_argument("--time-column", "--time_column", type=name_or_position, **optional)
    for name in ("fs", "start", "stop", "gain", "zero"):
        reading.add_argument(f"--{name}", type=float, **optional)
    for name in ("unit", "separator", "decimal", "encoding"):
        reading.add_argument(f"--{name}", **optional)
    reading.add_argument("--annotator", type=lambda s: None if s == "None" else s, **optional)
    return vars(parser.parse_args())


def draw(recording, parts, peaks, quality):
    """Show the first lead's parts at the start, and its beats throughout."""
    figure, axes = plt.subplots(4, figsize=(11, 8), layout="constrained")
    options, shown = (
        {"fs": recording.fs, "unit": recording.unit},
        round(SHOWN_SECONDS * recording.fs),
    )
    DecompositionDisplay(*(part[0, :shown] for part in parts), **options).plot(axes[:3])
    DetectionDisplay(parts[0][0], peaks, recording.peaks, quality=quality, **options).plot(axes[3])
    axes[3].set_title(f"Beats in all of {recording.leads[0]}", loc="left")
    return figure


def clean(file, out, overwrite, **reading):
    recording = read_ecg(file, **reading)
    fs, record = recording.fs, out / (re.sub(r"[^-\w]", "_", file.stem, flags=re.ASCII) + "_clean")
    targets = [record.with_suffix(suffix) for suffix in (".hea", ".dat", ".qrs", ".csv", ".png")]
    if not overwrite and (taken := [target for target in targets if target.exists()]):
        raise FileExistsError(f"{taken[0]} exists. Pass --overwrite, or another --out.")
    seconds = recording.data.shape[1] / fs
    print(f"Read {seconds:.1f} s of {recording.leads} at {fs:g} Hz, in {recording.unit}")

    conditioner = ECGConditioner(fs, progress=seconds > 3600, n_jobs=-1)
    parts = [part[0] for part in conditioner.decompose(recording.data[None])]
    (peaks,) = MatchedFilterRPeakDetector(fs, n_jobs=-1).predict(recording.data[None])
    rate = f", median rate {60 * fs / np.median(np.diff(peaks)):.0f} bpm" if len(peaks) > 1 else ""
    print(f"Found {len(peaks)} beats{rate}")
    quality, intervals = (
        signal_quality(recording.data, fs).max(axis=0),
        rr_intervals(recording.data, fs),
    )
    print(f"{np.mean(quality >= 0.5):.0%} of the recording is usable, in at least one lead")
    print(f"{intervals['is_normal'].sum()} of {len(intervals)} intervals are normal")

    out.mkdir(parents=True, exist_ok=True)
    # A WFDB header holds ASCII alone, and no name twice.
    names = [name.encode("ascii", "replace").decode() for name in recording.leads]
    leads = names if len(set(names)) == len(names) else None
    unit = re.sub(r"\W", "_", recording.unit, flags=re.ASCII)
    write_record(record, parts[0], fs=fs, leads=leads, unit=unit, overwrite=overwrite)
    write_peaks(record, peaks, fs=fs, overwrite=overwrite)
    intervals.to_csv(record.with_suffix(".csv"), index=False, float_format="%.4f")
    draw(recording, parts, peaks, quality).savefig(targets[-1])
    print("Saved", *targets, sep="\n  ")


if __name__ == "__main__":
    try:
        clean(**parse_arguments())
    except (ValueError, OSError) as error:
        hint = "\nHere an argument such as fs=250 is written --fs 250." * ("=" in str(error))
        sys.exit(f"Error: {error}{hint}")
