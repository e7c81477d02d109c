"""Train the model of examples/classify_beats.py on DS1 and score it on DS2, in eight settings.

Training and test data get the same treatment. With detected peaks, a missed beat counts against
its class's recall, and a false detection against the precision of the class that it is given.
"""

import runpy
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import accuracy_score, precision_recall_fscore_support

from sklearn_ecgmorph import MatchedFilterRPeakDetector
from sklearn_ecgmorph.beats import DS1, DS2, extract_beats
from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb

example = runpy.run_path(str(Path(__file__).parent.parent / "examples" / "classify_beats.py"))
# What that example's search chooses inside DS1.
TUNED = {"crop__filters__baseline__opening_duration": 0.3, "crop__filters__denoise__length": 7}


def measure_whole_database():
    ecg = fetch_mitdb()
    cropper = example["make_model"](ecg.fs)["crop"]
    cropper.fit_transform(extract_beats(ecg.data[:1], [ecg.peaks[0][:9]], fs=ecg.fs).data)
    start = time.perf_counter()
    beats = extract_beats(ecg.data, ecg.peaks, fs=ecg.fs, symbols=ecg.symbols)
    cropper.fit_transform(beats.data)
    print(
        f"Extracted and conditioned {len(beats.data)} beats in {time.perf_counter() - start:.1f} s"
    )
    if sys.platform == "linux":
        import resource

        print(
            f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f} GB"
        )


def load(records, noisy, detected):
    ecg = fetch_mitdb(records)
    X, peaks = ecg.data, ecg.peaks
    if noisy:
        X, _ = corrupt(
            X,
            fs=ecg.fs,
            noise_std=0.03,
            impulse_std=0.3,
            drift_slope=0,
            random_state=int(records[0]),
        )
    if detected:
        peaks = MatchedFilterRPeakDetector(ecg.fs).predict(X)
    return extract_beats(
        X, peaks, fs=ecg.fs, annotated_peaks=ecg.peaks, symbols=ecg.symbols, groups=ecg.groups
    )


def evaluate(train, test, conditioned):
    model = example["make_model"](train.fs).set_params(**TUNED)
    if not conditioned:
        model.set_params(crop__filters=None)
    real = train.target != "X"
    weights = example["sample_weights"](train.target[real])
    model.fit(train.data[real], train.target[real], classify__sample_weight=weights)
    true = np.append(test.target, test.missed.target)
    predicted = np.append(model.predict(test.data), ["missed"] * len(test.missed.target))
    *scores, _ = precision_recall_fscore_support(
        true, predicted, labels=list("NSVFQ"), zero_division=0
    )
    records = np.append(test.groups, test.missed.groups)
    errors = pd.DataFrame({"record": records, "true": true, "predicted": predicted})[
        true != predicted
    ]
    row = {"accuracy": accuracy_score(true, predicted)}
    for label, (precision, recall, f1) in zip("NSVFQ", np.transpose(scores), strict=True):
        row |= {f"{label} F1": f1} | (
            {f"{label} Se": recall, f"{label} +P": precision} if label in "SV" else {}
        )
    return row, errors


measure_whole_database()
table, errors = {}, {}
for noisy, detected in product((False, True), repeat=2):
    train, test = (load(records, noisy, detected) for records in (DS1, DS2))
    setting = "added noise" if noisy else "as recorded", "detected" if detected else "annotated"
    for conditioned in (True, False):
        key = *setting, "conditioned" if conditioned else "raw"
        table[key], errors[key] = evaluate(train, test, conditioned)
print(pd.DataFrame.from_dict(table, orient="index").round(4).to_string())
print("\nThe commonest errors in the first setting")
print(next(iter(errors.values())).value_counts().head(8).to_string())
