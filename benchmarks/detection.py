"""Score R-peak detection on every annotated database under $ECGMORPH_DATA.

mitdb and nstdb are downloaded if they are missing; svdb, qtdb, ludb and cpsc2019 are used if there.
Counts are gross, with one-to-one matching within 150 ms. Ventricular flutter is not scored, nor
anything before the first or after the last annotated beat. Detectors get raw leads and default
settings.
"""

import argparse
import re
import warnings

import numpy as np
import pandas as pd

from sklearn_ecgmorph import MatchedFilterRPeakDetector, MorphologicalRPeakDetector, detect_r_peaks
from sklearn_ecgmorph.datasets import fetch_mitdb, fetch_nstdb
from sklearn_ecgmorph.datasets._download import resolve_data_home
from sklearn_ecgmorph.datasets._records import read_annotations, read_leads
from sklearn_ecgmorph.metrics import detection_scores

# With every fourth record, these are the ones that training/detector.py leaves out.
SET_ASIDE = "118", "119", "202"


def annotated_leads(folder, fused, pattern=".*"):
    """Yield the first lead of each record, or each lead that has annotations of its own."""
    for header in sorted(folder.glob("*.hea")):
        if not re.fullmatch(pattern, header.stem):
            continue
        path = header.with_suffix("")
        leads, names, fs = read_leads(path)
        annotators = ["atr"] if path.with_suffix(".atr").exists() else names
        for lead, annotator in zip(leads, annotators[: 1 if fused else None], strict=False):
            if path.with_suffix(f".{annotator}").exists():
                notes = read_annotations(path, len(lead), annotator)
                if len(notes.peaks):
                    yield leads if fused else lead, fs, notes


def score(detect, cases):
    fs, unscored = cases[0][1], []
    for x, _, notes in cases:
        first, last = notes.peaks[0] - 0.15 * fs, notes.peaks[-1] + 0.15 * fs
        unscored.append([(0, first), (last + 1, x.shape[-1]), *notes.flutter])
    found = [np.asarray(detect(x, fs), int) for x, _, _ in cases]
    scores = detection_scores([notes.peaks for *_, notes in cases], found, fs=fs, exclude=unscored)
    return {
        "F1 %": 100 * scores.f1,
        "false": scores.false_positives,
        "missed": scores.false_negatives,
        "offset ms": scores.mean_distance_ms,
    }


def using(estimator, **options):
    return lambda x, fs: estimator(fs, **options).fit([x]).predict([x])[0]


def peers():
    import neurokit2 as nk
    import sleepecg
    from wfdb.processing import xqrs_detect

    warnings.simplefilter("ignore")
    return {
        "sleepecg": sleepecg.detect_heartbeats,
        "NeuroKit2": lambda x, fs: nk.ecg_findpeaks(nk.ecg_clean(x, fs), fs)["ECG_R_Peaks"],
        "wfdb XQRS": lambda x, fs: xqrs_detect(x, fs, verbose=False),
    }


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--peers", action="store_true", help="add the peers, which takes minutes")
detectors = {
    "matched filter": using(MatchedFilterRPeakDetector),
    "adaptive=False": using(MatchedFilterRPeakDetector, adaptive=False),
    "morphological": using(MorphologicalRPeakDetector),
} | (peers() if parser.parse_args().peers else {})

fetch_mitdb(), fetch_nstdb()
for database in ("mitdb", "nstdb", "svdb", "qtdb", "ludb", "cpsc2019"):
    folder = resolve_data_home(None) / database
    if not (cases := list(annotated_leads(folder, fused=False))):
        print(f"\n{database}: skipped, as {folder} holds no records")
        continue
    table = {name: score(detect, cases) for name, detect in detectors.items()}
    all_leads = list(annotated_leads(folder, fused=True))
    table["matched filter, leads fused"] = score(detectors["matched filter"], all_leads)
    if database in ("mitdb", "svdb", "ludb"):
        names = [
            h.stem for h in folder.glob("*.hea") if int(h.stem) % 4 == 1 or h.stem in SET_ASIDE
        ]
        unseen = list(annotated_leads(folder, False, "|".join(names)))
        table["matched filter, set-aside records"] = score(detectors["matched filter"], unseen)
    print(f"\n{database}, {len(cases)} leads")
    print(pd.DataFrame.from_dict(table, orient="index").round(2).to_string(), flush=True)

warnings.simplefilter("ignore")
strips = fetch_mitdb(lead="both", window_duration=10)
counts = np.repeat([len(peaks) for peaks in strips.peaks], 2)
found = np.array(
    [len(p) for p in MatchedFilterRPeakDetector(360).predict(strips.data.reshape(-1, 3600))]
)
print(f"\nOf {len(found)} strips, {np.sum(2 * found < counts)} lose over half their beats")

ecg, recorded = fetch_mitdb(), fetch_nstdb(["ma", "em"])
noises = {"white": np.random.default_rng(0).normal(size=recorded.data.shape[1])}
noises |= dict(zip(recorded.groups.tolist(), recorded.data, strict=True))
print("\nBeats marked in 30 minutes of noise alone, at 0.3 mV, after 2 minutes of each record")
for name, noise in noises.items():
    counts = [
        np.sum(detect_r_peaks(np.append(x, x[-1] + 0.3 * noise / noise.std()), 360) >= len(x))
        for x in ecg.data[:, : 120 * 360]
    ]
    print(f"{name}: median {np.median(counts):g}, worst {max(counts)}")
