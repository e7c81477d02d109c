"""Score signal quality against detection errors, and RMSSD against that from the annotations.

A five-minute window of sinus rhythm, ectopic beats included, is right if its RMSSD is within 10% or
3 ms. `training/quality.py` gives the cross-validated figures against people's grades.
"""

import warnings

import neurokit2 as nk
import numpy as np
import wfdb
from _cases import headers

from sklearn_ecgmorph import SignalQuality, detect_r_peaks, rr_intervals
from sklearn_ecgmorph.datasets import fetch_nstdb
from sklearn_ecgmorph.io import read_ecg
from sklearn_ecgmorph.metrics import detection_scores

SINUS = {"(N", "(B", "(T", "(SBR"}


def rmssd(intervals):
    changes = np.diff(intervals)
    return 1000 * np.sqrt(np.nanmean(changes**2)) if np.isfinite(changes).sum() >= 30 else np.nan


def sinus_windows(database):
    for header in headers(database):
        if header.with_suffix(".atr").exists():
            notes = wfdb.rdann(str(header.with_suffix("")), "atr")
            rhythms = {
                at: text.strip("\0")
                for at, text in zip(notes.sample, notes.aux_note, strict=True)
                if text.startswith("(")
            }
            for start in range(0, 1800, 300):
                ecg = read_ecg(header, leads=0, start=start, stop=start + 300)
                earlier = [name for at, name in rhythms.items() if at < start * ecg.fs][-1:]
                during = [name for at, name in rhythms.items() if 0 <= at / ecg.fs - start < 300]
                is_normal = np.isin(ecg.symbols, list("NLR"))
                truth = rmssd(
                    np.where(is_normal[1:] & is_normal[:-1], np.diff(ecg.peaks) / ecg.fs, np.nan)
                )
                if {*earlier, *during} <= SINUS and truth > 0:
                    yield header.stem, ecg, truth


def ours(x, fs):
    table = rr_intervals(x, fs)
    return table["interval"].where(table["is_normal"])


def neurokit(x, fs):
    peaks = nk.ecg_peaks(nk.ecg_clean(x, fs), fs, correct_artifacts=True)[1]["ECG_R_Peaks"]
    return np.diff(peaks) / fs


warnings.simplefilter("ignore")
ecg = fetch_nstdb()
found, n_beats = [detect_r_peaks(x, 360) for x in ecg.data], sum(map(len, ecg.peaks))
qualities = {
    "SignalQuality": SignalQuality(360).transform(ecg.data),
    "NeuroKit2": [
        nk.ecg_quality(nk.ecg_clean(x, 360), sampling_rate=360, method="templatematch")
        for x in ecg.data
    ],
}
for name, quality in qualities.items():
    kept, marks = (
        [p[q[p] >= 0.5] for p, q in zip(own, quality, strict=True)] for own in (ecg.peaks, found)
    )
    f1 = detection_scores(kept, marks, fs=360).f1
    print(f"{name}: F1 {f1:.2%} on the {sum(map(len, kept)) / n_beats:.0%} of nstdb's beats kept")

for database in ("mitdb", "nstdb"):
    windows = list(sinus_windows(database))
    is_unseen = [
        database == "nstdb" or int(name) % 4 == 1 or name in ("118", "119", "202")
        for name, *_ in windows
    ]
    for method in (ours, neurokit):
        right = np.array(
            [
                abs(rmssd(method(e.data[0], e.fs)) - true) <= max(0.1 * true, 3)
                for _, e, true in windows
            ]
        )
        print(
            f"{database}, {method.__name__}: {right.mean():.0%} of {len(right)} windows right; "
            f"{right[is_unseen].mean():.0%} of {sum(is_unseen)} set aside"
        )
