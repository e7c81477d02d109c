"""Score ECGConditioner beside four common filters, on real ECG with added noise.

The truth is the quietest 30 s of each record's first lead, unfiltered, so it favours no method.
Errors are taken up to a constant, and without the first and last second. mitdb and nstdb are
downloaded if they are missing; qtdb is used if it is under $ECGMORPH_DATA.
"""

import argparse
from timeit import timeit

import neurokit2 as nk
import numpy as np
import pandas as pd
import pywt
from scipy import ndimage, signal

from sklearn_ecgmorph import condition
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb, fetch_nstdb
from sklearn_ecgmorph.datasets._download import resolve_data_home
from sklearn_ecgmorph.io import read_ecg

# The input SNR of each component, in dB.
NOISES = {
    "wander": {"bw": 0},
    "muscle": {"ma": 6},
    "motion": {"em": 6},
    "mains": {"mains": 6},
    "impulses": {"impulses": 0},
    "mixed": {"bw": 0, "ma": 12, "mains": 12, "impulses": 12},
}


def zero_phase(x, fs, hertz, kind):
    return signal.sosfiltfilt(signal.butter(2, hertz, kind, fs=fs, output="sos"), x)


def two_medians(x, fs):
    baseline = x
    for seconds in (0.2, 0.6):
        baseline = ndimage.median_filter(baseline, int(seconds * fs) | 1)
    return zero_phase(x - baseline, fs, 35, "low")


def wavelet_shrinkage(x, fs):
    bands = pywt.wavedec(x.copy(), "db6", level=8)
    limit = np.sqrt(2 * np.log(x.size)) * np.median(np.abs(bands[-1])) / 0.6745
    bands[0][:] = 0
    for band in bands[-3:]:
        band -= band.clip(-limit, limit)
    return pywt.waverec(bands, "db6")[: x.size]


METHODS = {
    "ECGConditioner": condition,
    "Butterworth": lambda x, fs: zero_phase(x, fs, [0.5, 40], "band"),
    "NeuroKit2": nk.ecg_clean,
    "Two medians": two_medians,
    "Wavelet": wavelet_shrinkage,
}


def quietest_part(path):
    whole = read_ecg(path, leads=0)
    x, fs, width = whole.data[0], whole.fs, round(30 * whole.fs)
    outside = zero_phase(x, fs, 0.5, "low") + zero_phase(x, fs, 45, "high")
    starts = range(0, len(x) - width + 1, width)
    first = min(starts, key=lambda i: outside[i : i + width].var() / x[i : i + width].var())
    # WFDB takes a signal without a gain for 200 counts per mV.
    gain = 200 if whole.unit == "counts" else None
    return read_ecg(path, leads=0, start=first / fs, stop=(first + width) / fs, gain=gain)


def add_noise(x, fs, snrs, rng):
    mains, impulses = (x.std() * 10 ** (-snrs.get(k, np.inf) / 20) for k in ("mains", "impulses"))
    # A fifth of the samples are ten times as large as the rest.
    background = impulses / np.sqrt(0.8 + 0.2 * 10**2)
    noisy, _ = corrupt(
        x[None],
        fs=fs,
        noise_std=background,
        impulse_std=10 * background,
        drift_slope=0,
        drift_amplitude=0,
        mains_amplitude=np.sqrt(2) * mains,
        mains_frequency=rng.choice([50, 60]) + rng.uniform(-0.2, 0.2),
        recorded_noise={kind: snrs[kind] for kind in ("bw", "ma", "em") if kind in snrs},
        random_state=rng,
    )
    return noisy[0]


def decibels(truth, result):
    return 10 * np.log10(truth.var() / (result - truth).var())


def score(method, part, noisy):
    truth, fs = part.data[0], part.fs
    inner, is_inner = slice(int(fs), -int(fs)), (part.peaks > fs) & (part.peaks < len(truth) - fs)
    results = {kind: method(x, fs) for kind, x in noisy.items()}
    row = {kind: decibels(truth[inner], result[inner]) for kind, result in results.items()}

    r = part.peaks[is_inner]
    pq, st, harm = r - int(0.08 * fs), r + int(0.12 * fs), method(truth, fs) - truth
    row["R %"] = 100 * np.abs(harm[r] - harm[pq]).sum() / np.abs(truth[r] - truth[pq]).sum()
    harm = ndimage.uniform_filter1d(harm, int(0.02 * fs) | 1)
    row["ST uV"] = 1000 * np.abs(harm[st] - harm[pq]).mean()
    ectopic = r[np.isin(part.symbols[is_inner], ["V", "F", "E"])]
    spans = ectopic[:, None] + np.arange(-int(0.15 * fs), int(0.35 * fs))
    return row, [decibels(truth[span], results["mixed"][span]) for span in spans]


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=0)
rng = np.random.default_rng(parser.parse_args().seed)
leads, _ = fetch_mitdb().data, fetch_nstdb()
for database in ("mitdb", "qtdb"):
    parts = [
        quietest_part(path) for path in sorted((resolve_data_home(None) / database).glob("*.hea"))
    ]
    if not parts:
        continue
    noisy = [
        {kind: add_noise(p.data[0], p.fs, snrs, rng) for kind, snrs in NOISES.items()}
        for p in parts
    ]
    table = {}
    for name, method in METHODS.items():
        rows, ectopic = zip(
            *(score(method, *case) for case in zip(parts, noisy, strict=True)), strict=True
        )
        table[name] = {**pd.DataFrame(rows).mean(), "ectopic": np.concatenate(ectopic).mean()}
    print(f"\n{database}, {len(parts)} records, {len(np.concatenate(ectopic))} ectopic beats")
    print(pd.DataFrame(table).T.round(1).to_string(), flush=True)

print("\nNanoseconds per sample on one core, the best of seven alternating runs")
for title, x in {
    "30 s": leads[0, : 30 * 360],
    "30 min": leads[0],
    "30 min of mixed noise": add_noise(leads[0], 360, NOISES["mixed"], rng),
    "4 h": leads[:8].ravel(),
}.items():
    runs = [
        [timeit(lambda f=f, x=x: f(x, 360), number=1) for f in (condition, nk.ecg_clean)]
        for _ in range(7)
    ]
    ours, theirs = 1e9 * np.min(runs, axis=0) / len(x)
    print(f"{title}: {ours:.0f}, NeuroKit2 {theirs:.1f}, {ours / theirs:.1f} times as long")
