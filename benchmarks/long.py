"""Time and memory of process_long and of analyze, and the gain from a second thread.

The input is MIT-BIH at 250 Hz, record after record. Each length runs in a process of its own, on
Linux. Memory is that process's peak resident size, interpreter and libraries included. The
temporary files take up to 3 GB.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
from scipy.signal import resample_poly
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import sklearn_ecgmorph as em
from sklearn_ecgmorph.datasets import fetch_mitdb
from sklearn_ecgmorph.io import write_record

FS = 250
FILTERS = {
    "papers": [em.BaselineCorrector(FS), em.MMFDenoiser()],
    "conditioner": [em.ECGConditioner(FS)],
}


def peak_megabytes():
    return int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def run_one(filters, source, out, n_jobs):
    steps = [*FILTERS[filters], em.MatchedFilterRPeakDetector(FS)]
    pipe = make_pipeline(*(step.set_params(n_jobs=int(n_jobs)) for step in steps))
    em.process_long(pipe, np.sin(np.arange(9000) / 70) ** 100, progress=False)
    before, began = peak_megabytes(), time.perf_counter()
    peaks = em.process_long(pipe, source, out=out, overwrite=True, progress=False)
    seconds = time.perf_counter() - began
    print(f"{seconds:.2f} s, {peak_megabytes():.0f} MB ({before:.0f} at rest), {len(peaks)} beats")


def analyze_day(source):
    em.analyze(np.load(source, mmap_mode="r")[: 60 * FS], FS).plot()
    x, began = np.load(source), time.perf_counter()
    result = em.analyze(x, FS)
    for part in ("summary", "beats", "waves", "episodes", "plot", "quality", "clean"):
        if callable(value := getattr(result, part)):
            value().figure_.canvas.draw()
        print(f"With {part}: {time.perf_counter() - began:.1f} s, {peak_megabytes():.0f} MB")


def lengths(day, folder):
    for hours in (2.4, 24, 168):
        x = np.resize(day, round(hours * 3600 * FS))
        np.save(folder / "raw.npy", x)
        if hours == 24:
            subprocess.run([sys.executable, __file__, "--analyze", folder / "raw.npy"], check=True)
        write_record(folder / "raw", x, fs=FS, overwrite=True)
        cases = [(filters, suffix, 1) for filters in FILTERS for suffix in (".npy", "")]
        for filters, suffix, n_jobs in [*cases, ("conditioner", ".npy", 2)]:
            print(
                f"{hours} h, {filters}, {suffix or 'WFDB'}, n_jobs={n_jobs}: ", end="", flush=True
            )
            files = [folder / f"{name}{suffix}" for name in ("raw", "out")]
            command = [sys.executable, __file__, "--one", filters, *files, str(n_jobs)]
            subprocess.run(command, check=True)


def threads(day):
    x = day[: 8 * 3600 * FS]
    for estimator in (
        em.ECGConditioner(FS),
        em.MFDenoiser(length=101, shape="triangle"),
        em.AdaptiveMorphologicalFilter(FS),
        em.MatchedFilterRPeakDetector(FS),
    ):
        for title, X in {"16 signals": x.reshape(16, -1), "one signal": x[None]}.items():
            calls = [partial(clone(estimator).set_params(n_jobs=n).predict, X) for n in (1, 2)]
            one, two = np.min(
                [[timeit(call, number=1) for call in calls] for _ in range(7)], axis=0
            )
            cost = f"{1e9 * one / x.size:.0f} ns/sample"
            print(f"{estimator}, {title}: {cost}, {one / two:.2f}x with two threads", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["lengths", "threads"])
    parser.add_argument("--one", nargs=4, help=argparse.SUPPRESS)
    parser.add_argument("--analyze", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.analyze:
        analyze_day(args.analyze)
        sys.exit()
    if args.one:
        run_one(*args.one)
        sys.exit()
    day = resample_poly(fetch_mitdb().data, FS, 360, axis=1, padtype="edge").ravel()
    if args.only != "lengths":
        threads(day)
    if args.only != "threads":
        with tempfile.TemporaryDirectory() as name:
            lengths(day, Path(name))
