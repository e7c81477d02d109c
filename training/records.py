"""Annotated leads from the databases under $ECGMORPH_DATA."""

from dataclasses import dataclass

import numpy as np

from sklearn_ecgmorph.datasets._records import read_annotations, read_leads

from .split import HOME, labels_of, paths


@dataclass
class Lead:
    x: np.ndarray
    fs: float
    peaks: np.ndarray
    symbols: np.ndarray
    unscored: np.ndarray  # (n_spans, 2): where the annotations say nothing


def annotated_leads(database, set_aside=False):
    """Yield every lead of each record, with the beats that the database's authors marked."""
    for path in paths(database, set_aside):
        annotator = "ii" if database == "ludb" else "atr"
        if not path.with_suffix(f".{annotator}").exists():
            continue
        leads, _, fs = read_leads(path)
        notes = read_annotations(path, leads.shape[1], annotator)
        if len(notes.peaks):
            ends = [[0, notes.peaks[0] - 0.15 * fs], [notes.peaks[-1] + 0.15 * fs, np.inf]]
            unscored = np.vstack([ends, notes.flutter])
            yield from (Lead(x, fs, notes.peaks, notes.symbols, unscored) for x in leads)


def recorded_noise():
    """Return both channels of each noise record, one after the other."""
    return {kind: read_leads(HOME / "nstdb" / kind)[0].ravel() for kind in ("bw", "ma", "em")}


def labelled_records(database, set_aside=False):
    """Yield the leads and the rate of each record, and its row of the database's labels.csv."""
    rows = {row.record: row for row in labels_of(database).itertuples()}
    for path in paths(database, set_aside):
        leads, _, fs = read_leads(path)
        yield leads, fs, rows[path.name]
