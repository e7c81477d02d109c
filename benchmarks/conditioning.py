"""Score ECGConditioner beside four common filters, on real ECG with added noise.

The truth is the quietest 30 s of each record's first lead, unfiltered, so it favours no method.
Errors are taken up to a constant, and without the first and last second. mitdb and nstdb are
downloaded if they are missing; qtdb and svdb are used if they are under $ECGMORPH_DATA.
"""

import argparse

import numpy as np
import pandas as pd

from sklearn_ecgmorph import condition

from ._cases import (
    NOISES,
    PEERS,
    WEARABLE,
    add_noise,
    decibels,
    harm,
    headers,
    inner_beats,
    quietest_part,
)


def bridging(method):
    """The peers take no NaN, so they get straight lines across the gaps."""

    def bridged(x, fs):
        return method(pd.Series(x).interpolate(limit_direction="both").to_numpy(), fs) + 0 * x

    return bridged


def score(method, part, noisy):
    truth, fs, inner = part.data[0], part.fs, slice(int(part.fs), -int(part.fs))
    results = {kind: method(x, fs) for kind, x in noisy.items()}
    row = {kind: decibels((truth + 0 * y)[inner], y[inner]) for kind, y in results.items()}
    ectopic = part.peaks[inner_beats(part) & np.isin(part.symbols, ["V", "F", "E"])]
    spans = ectopic[:, None] + np.arange(-int(0.15 * fs), int(0.35 * fs))
    return row | harm(method, part), [decibels(truth[at], results["mixed"][at]) for at in spans]


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=0)
rng = np.random.default_rng(parser.parse_args().seed)
methods = {"ECGConditioner": condition} | {name: bridging(peer) for name, peer in PEERS.items()}
for database in ("mitdb", "qtdb", "svdb"):
    annotated = [header for header in headers(database) if header.with_suffix(".atr").exists()]
    if not (parts := list(map(quietest_part, annotated))):
        continue
    kinds = NOISES | WEARABLE
    noisy = [{kind: add_noise(p.data[0], p.fs, kinds[kind], rng) for kind in kinds} for p in parts]
    table = {}
    for name, method in methods.items():
        rows, ectopic = zip(
            *(score(method, *case) for case in zip(parts, noisy, strict=True)), strict=True
        )
        table[name] = {**pd.DataFrame(rows).mean(), "ectopic": np.concatenate(ectopic).mean()}
    print(f"\n{database}, {len(parts)} records, {len(np.concatenate(ectopic))} ectopic beats")
    print(pd.DataFrame(table).T.round(1).to_string(), flush=True)
