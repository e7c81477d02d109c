"""Options, tables and figures for the scripts that rerun the papers' experiments."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd


def parse_options(description, records=False):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--figures", type=Path, default=Path("figures"), help="output folder")
    if records:
        parser.add_argument("--records", nargs="+", help="MIT-BIH records (default: all 48)")
    return parser.parse_args()


def show(title, rows, digits=3):
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)
    return table


def save(figure, options, name):
    options.figures.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.figures / name)
    print(f"\nSaved {options.figures / name}")


def plot_signals(signals, fs, seconds, behind=None):
    """Stack the first seconds of named signals, each over a grey copy of ``behind``."""
    figure, axes = plt.subplots(
        len(signals), sharex=True, figsize=(10, 1.6 * len(signals)), layout="constrained"
    )
    time = np.arange(round(seconds * fs)) / fs
    for ax, (title, x) in zip(axes, signals.items(), strict=True):
        if behind is not None:
            ax.plot(time, behind[: len(time)], color="0.75", linewidth=1.5)
        ax.plot(time, x[: len(time)], linewidth=0.7)
        ax.set(title=title, ylabel="mV")
    axes[-1].set_xlabel("Time (s)")
    return figure
