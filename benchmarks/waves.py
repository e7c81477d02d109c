"""Score wave boundaries against cardiologists' marks, as recorded and under recorded noise.

It takes leads II and V5 of ludb and the first lead of qtdb, from $ECGMORPH_DATA. A point is found
within 150 ms. The noise is wander at 0 dB with muscle noise at 6 dB. With --set-aside, only the
records that `training/waves.py --set-aside` leaves out are scored.
"""

import argparse
import warnings

import neurokit2 as nk
import numpy as np
import pandas as pd
from _cases import add_noise, headers

from sklearn_ecgmorph import delineate
from sklearn_ecgmorph.datasets._marks import read_wave_marks
from sklearn_ecgmorph.datasets._records import read_leads
from sklearn_ecgmorph.measures._waves import POINTS

# The scored points, and NeuroKit2's names for them.
SCORED = {
    "p_onset": "P_Onsets",
    "p_offset": "P_Offsets",
    "qrs_onset": "R_Onsets",
    "qrs_offset": "R_Offsets",
    "t_offset": "T_Offsets",
}


def marked_leads(database, records):
    for header in headers(database)[records]:
        leads, names, fs = read_leads(path := header.with_suffix(""))
        for annotator in ("ii", "v5") if database == "ludb" else ("q1c",):
            marks = pd.DataFrame(read_wave_marks(path, annotator), columns=POINTS)
            start, stop = (
                max(int(marks["r_peak"].min() - 30 * fs), 0),
                int(marks["r_peak"].max() + 30 * fs),
            )
            yield (
                leads[names.index(annotator) if database == "ludb" else 0, start:stop],
                fs,
                marks - start,
            )


def neurokit(method):
    def find(x, fs):
        clean = nk.ecg_clean(x, fs)
        try:
            waves = nk.ecg_delineate(clean, nk.ecg_peaks(clean, fs)[1], fs, method=method)[1]
        except (ValueError, IndexError, ZeroDivisionError):
            return dict.fromkeys(SCORED, ())
        return {point: waves[f"ECG_{name}"] for point, name in SCORED.items()}

    return find


def score(method, cases):
    errors, invented = {point: [] for point in SCORED}, []
    for x, fs, marks in cases:
        found = method(x, fs)
        for point, own in errors.items():
            at = np.append(np.nan_to_num(np.asarray(found[point], float), nan=np.inf), np.inf)
            own += [1000 * min(at - mark, key=abs) / fs for mark in marks[point].dropna()]
        if marks["p_peak"].isna().all():
            lags = marks["r_peak"].to_numpy()[:, None] - np.asarray(found["p_offset"], float)
            invented += list(((lags > 0) & (lags < 0.3 * fs)).any(axis=1))
    near = {point: np.array(own)[np.abs(own) <= 150] for point, own in errors.items()}
    row = {
        point: f"{np.abs(e).mean():.1f} ({e.mean():.0f} ± {e.std():.0f})"
        for point, e in near.items()
    }
    least = min(len(near[point]) / len(errors[point]) for point in SCORED)
    return row | {"least found": f"{least:.0%}", "P invented": f"{np.mean(invented):.0%}"}


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--set-aside", action="store_true")
records = slice(1, None, 4) if parser.parse_args().set_aside else slice(None)
warnings.simplefilter("ignore")
methods = {"delineate": delineate} | {f"NeuroKit2 {m}": neurokit(m) for m in ("dwt", "prominence")}
for database in ("ludb", "qtdb"):
    clean, rng = list(marked_leads(database, records)), np.random.default_rng(0)
    noisy = [(add_noise(x, fs, {"bw": 0, "ma": 6}, rng), fs, marks) for x, fs, marks in clean]
    for title, cases in {"as recorded": clean, "with noise": noisy}.items() if clean else ():
        print(f"\n{database}, {len(cases)} leads, {title}: mean absolute error (mean ± SD) in ms")
        print(
            pd.DataFrame({name: score(f, cases) for name, f in methods.items()}).T.to_string(),
            flush=True,
        )
