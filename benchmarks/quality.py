"""Score signal quality against people's grades and detection errors, and RMSSD against annotations.

A five-minute window of sinus rhythm, ectopic beats included, is right if its RMSSD is within 10% or
3 ms. An interval that holds a blocked P wave is not normal. All records are set aside from the
fits, but for the noise of nstdb.
"""

import warnings

import neurokit2 as nk
import numpy as np
import sleepecg
import wfdb
from scipy import ndimage
from sklearn.metrics import roc_auc_score

from sklearn_ecgmorph import SignalQuality, detect_r_peaks, rr_intervals
from sklearn_ecgmorph.datasets import fetch_nstdb
from sklearn_ecgmorph.io import read_ecg
from sklearn_ecgmorph.metrics import detection_scores
from training.records import labelled_records
from training.split import paths

SINUS = {"(N", "(B", "(T", "(SBR"}


def rmssd(intervals):
    changes = np.diff(intervals)
    return 1000 * np.sqrt(np.nanmean(changes**2)) if np.isfinite(changes).sum() >= 30 else np.nan


def sinus_windows(database):
    for path in paths(database, set_aside=True):
        notes = wfdb.rdann(str(path), "atr")
        texts = zip(notes.sample, notes.aux_note, strict=True)
        rhythms = {at: text.strip("\0") for at, text in texts if text.startswith("(")}
        blocked = notes.sample[np.array(notes.symbol) == "x"]
        for start in range(0, 1800, 300):
            ecg = read_ecg(path, leads=0, start=start, stop=start + 300)
            earlier = [name for at, name in rhythms.items() if at < start * ecg.fs][-1:]
            during = [name for at, name in rhythms.items() if 0 <= at / ecg.fs - start < 300]
            is_n, intervals = np.isin(ecg.symbols, list("NLR")), np.diff(ecg.peaks) / ecg.fs
            n_blocked = np.diff(blocked.searchsorted(start * ecg.fs + ecg.peaks))
            truth = rmssd(np.where(is_n[1:] & is_n[:-1] & (n_blocked == 0), intervals, np.nan))
            if {*earlier, *during} <= SINUS and truth > 0:
                yield ecg, truth


def ours(x, fs):
    table = rr_intervals(x, fs)
    return table["interval"].where(table["is_normal"])


def neurokit(x, fs):
    peaks = nk.ecg_peaks(nk.ecg_clean(x, fs), fs, correct_artifacts=True)[1]["ECG_R_Peaks"]
    return np.diff(peaks) / fs


def sleepecg_within_a_fifth(x, fs):
    """Drop each interval that is 20% off the running median, and the one after it."""
    intervals = np.diff(sleepecg.detect_heartbeats(x, fs)) / fs
    is_off = np.abs(intervals / ndimage.median_filter(intervals, 21) - 1) > 0.2
    return np.where(is_off | np.append(False, is_off[:-1]), np.nan, intervals)


warnings.simplefilter("ignore")
for database in ("cinc2011", "cinc2017"):
    leads, (fs, *_), rows = zip(*labelled_records(database, set_aside=True), strict=True)
    scores, grades = SignalQuality(fs).score_samples(list(leads)), [row.usable for row in rows]
    area, accuracy = roc_auc_score(grades, scores), np.mean((scores >= 0.5) == grades)
    print(f"{database}, {len(rows)} records: AUC {area:.1%}, accuracy {accuracy:.0%}")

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
    for method in (ours, neurokit, sleepecg_within_a_fifth):
        found = np.array([rmssd(method(ecg.data[0], ecg.fs)) for ecg, _ in windows])
        truth = np.array([truth for _, truth in windows])
        right = np.abs(found - truth) <= np.maximum(0.1 * truth, 3)
        print(f"{database}, {method.__name__}: {right.mean():.0%} of {len(right)} windows right")
