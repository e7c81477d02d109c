"""Options, tables and figures for the reruns of the papers."""

import argparse
from pathlib import Path

import pandas as pd

from sklearn_ecgmorph.plotting import SignalDisplay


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


def plot_start(signals, fs, seconds, reference=None):
    """Draw the first seconds of named signals."""
    shown = slice(round(seconds * fs))
    excerpts = {title: x[shown] for title, x in signals.items()}
    reference = None if reference is None else reference[shown]
    return SignalDisplay(excerpts, fs=fs, reference=reference).plot().figure_
