"""Records with what their annotators said of each beat and each rhythm.

Many annotations only rule classes out. So the truth is a set of allowed classes at each sample.
Where a database has no beat marks, their places are model-labelled, by the detector.
"""

from dataclasses import dataclass
from enum import IntFlag

import numpy as np
import wfdb
from scipy import ndimage

from sklearn_ecgmorph import detect_r_peaks
from sklearn_ecgmorph.beats import AAMI_CLASSES
from sklearn_ecgmorph.datasets._records import read_leads

from .split import labels_of, paths

Beat = IntFlag("Beat", ["N", "S", "V", "F", "PACED", "ARTEFACT"])
Rhythm = IntFlag("Rhythm", ["SINUS", "AF", "VT", "VF", "OTHER", "UNREADABLE"])
ANY = 63
VENTRICULAR = Rhythm.VT | Rhythm.VF
SUPRAVENTRICULAR = Rhythm.SINUS | Rhythm.AF | Rhythm.OTHER
NOT_VENTRICULAR = SUPRAVENTRICULAR | Rhythm.UNREADABLE
BEATS = {symbol: Beat[name] for name in "NSVF" for symbol in AAMI_CLASSES[name]} | {
    "/": Beat.PACED,
    "f": Beat.PACED | Beat.N | Beat.F,
    "Q": ANY,
    "?": ANY,
    "!": Beat.V | Beat.ARTEFACT,
}
RHYTHMS = {
    **dict.fromkeys(["N", "NSR", "B", "T", "AB", "SBR", "BI", "PREX", "SAB"], Rhythm.SINUS),
    **dict.fromkeys(["P", "PM", "NOD", "IVR", "SVTA", "BII"], Rhythm.OTHER),
    **dict.fromkeys(["AFIB", "AFL"], Rhythm.AF),
    **dict.fromkeys(["VF", "VFIB", "VFL"], Rhythm.VF),
    "VT": Rhythm.VT,
    "ASYS": Rhythm.OTHER | Rhythm.UNREADABLE,
}
# In seconds: how far from its annotation a beat may be found, and the longest interval of VT.
SAME_BEAT, VT_INTERVAL = 0.13, 0.6
# Normal intervals that usually change by this share may be those of fibrillation.
IRREGULAR = 0.08


@dataclass
class Strip:
    name: str
    x: np.ndarray  # (n_leads, n_times)
    fs: float
    peaks: np.ndarray  # may be empty
    beats: np.ndarray  # (n_times,): the classes that a beat found here may have
    rhythms: np.ndarray  # (n_times,)
    # An alarm was true, so the rhythm is ventricular somewhere in the last seconds.
    is_true_alarm: bool = False


def read(path, beats=ANY, rhythms=ANY):
    x, _, fs = read_leads(path)
    truths = (np.full(x.shape[1], int(allowed), np.uint8) for allowed in (beats, rhythms))
    return Strip(f"{path.parent.name}/{path.name}", x.astype("f4"), fs, np.zeros(0, int), *truths)


def mark_beats(strip, peaks, classes):
    """Allow the classes around the peaks, and between them only artefacts."""
    reach, strip.peaks = round(SAME_BEAT * strip.fs), peaks
    if len(peaks):
        strip.beats[:] = ANY
        strip.beats[peaks[0] : peaks[-1]] = Beat.ARTEFACT
        at = (peaks[:, None] + np.arange(-reach, reach + 1)).clip(0, len(strip.beats) - 1)
        strip.beats[at] = np.reshape(classes, (-1, 1))
    return strip


def mark_runs(strip):
    """Name the rhythm of three or more ectopic beats in a row, as annotators did not always do."""
    classes, is_fast = strip.beats[strip.peaks], np.diff(strip.peaks) < VT_INTERVAL * strip.fs
    margins = (np.array([-0.1, 0.2]) * strip.fs).astype(int)
    for first in np.flatnonzero(classes[:-2] & classes[1:-1] & classes[2:] & (Beat.S | Beat.V)):
        start, stop = strip.peaks[[first, first + 2]] + margins
        run = strip.rhythms[max(start, 0) : stop]
        if (classes[first : first + 3] == Beat.V).all() and is_fast[first : first + 2].all():
            run[:] = Rhythm.VT
        else:
            run[run == Rhythm.SINUS] = Rhythm.SINUS | Rhythm.OTHER
    return strip


def may_fibrillate(strip):
    """Tell the samples near irregular normal beats. svdb does not mark its fibrillation."""
    is_normal = strip.beats[strip.peaks] == Beat.N
    middles = 1 + np.flatnonzero(is_normal[:-2] & is_normal[1:-1] & is_normal[2:])
    changes = np.abs(np.diff(np.log(np.diff(strip.peaks))))[middles - 1]
    is_irregular = ndimage.maximum_filter1d(ndimage.median_filter(changes, 15) > IRREGULAR, 61)
    return np.interp(np.arange(len(strip.beats)), strip.peaks[middles], is_irregular) > 0


def holter(path):
    """Read a record of mitdb, svdb, qtdb or vfdb."""
    strip, notes = read(path, rhythms=Rhythm.SINUS), wfdb.rdann(str(path), "atr")
    symbols, texts = np.array(notes.symbol), np.char.strip(notes.aux_note, "\0")
    for start, text in zip(notes.sample, texts, strict=True):
        if text.startswith("("):
            strip.rhythms[start:] = RHYTHMS.get(text[1:], ANY)
    if path.parent.name == "vfdb":
        # Its rhythms were marked coarsely, and its "noise" may hide any of them.
        strip.beats[strip.rhythms == Rhythm.VT] = Beat.V
        strip.beats[strip.rhythms == Rhythm.AF] = Beat.N | Beat.V | Beat.ARTEFACT
        strip.rhythms[strip.rhythms == Rhythm.SINUS] = SUPRAVENTRICULAR
        return strip
    is_beat = np.isin(symbols, list(BEATS)) & (notes.sample < len(strip.beats))
    mark_beats(strip, notes.sample[is_beat], [BEATS[symbol] for symbol in symbols[is_beat]])
    if not any(text.startswith("(") for text in texts):
        strip.rhythms[may_fibrillate(strip)] = SUPRAVENTRICULAR
    return mark_runs(strip)


def cudb(path):
    strip = read(path, rhythms=SUPRAVENTRICULAR | Rhythm.VT)
    # The spans of fibrillation lie within the unscored ones, and so come last.
    for span in labels_of("cudb").query("record == @path.name").sort_values("kind").itertuples():
        strip.rhythms[span.start : span.stop] = Rhythm.VF if span.kind == "vf" else ANY
    return strip


def resting(path, beats, rhythms):
    strip = read(path, rhythms=rhythms)
    peaks = detect_r_peaks(strip.x, strip.fs)
    return mark_beats(strip, peaks, np.full(len(peaks), beats))


def row_of(path):
    return labels_of(path.parent.name).set_index("record").loc[path.name]


def chapman(path):
    row = row_of(path)
    findings = set(row.findings.split())
    beats = (
        Beat.N | Beat.S * bool(findings & {"APB", "ABI"}) | Beat.V * bool(findings & {"VPB", "VET"})
    )
    return resting(path, beats, Rhythm.AF if row.rhythm.startswith("AF") else Rhythm.SINUS)


def ludb(path):
    notes = " ".join(wfdb.rdheader(str(path)).comments)
    beats = Beat.N | Beat.S * ("Atrial extra" in notes) | Beat.V * ("Ventricular extra" in notes)
    if "pacing" in notes:
        return resting(path, Beat.PACED, Rhythm.OTHER)
    if "III degree" in notes:
        return resting(path, Beat.N | Beat.V, Rhythm.OTHER)
    return resting(path, beats, Rhythm.AF if "Rhythm: Atrial f" in notes else Rhythm.SINUS)


def ptbxl(path):
    if row_of(path).NORM:
        return resting(path, Beat.N, Rhythm.SINUS)
    return resting(path, ANY & ~Beat.ARTEFACT, SUPRAVENTRICULAR)


def cinc2017(path):
    allowed = {
        "N": (Beat.N | Beat.ARTEFACT, Rhythm.SINUS | Rhythm.UNREADABLE),
        "A": (Beat.N | Beat.V | Beat.ARTEFACT, Rhythm.AF),
        "O": (ANY, Rhythm.SINUS | Rhythm.OTHER | Rhythm.UNREADABLE),
        "~": (Beat.N | Beat.ARTEFACT, Rhythm.SINUS | Rhythm.UNREADABLE),
    }
    return read(path, *allowed[row_of(path).rhythm])


def cinc2011(path):
    return read(path, rhythms=NOT_VENTRICULAR)


def cinc2015(path):
    is_true = bool(row_of(path).is_true)
    strip = read(path, rhythms=ANY if is_true else NOT_VENTRICULAR)
    strip.x, strip.is_true_alarm = strip.x[:2], is_true
    return strip


READERS = dict.fromkeys(["mitdb", "svdb", "qtdb", "vfdb"], holter) | {
    read.__name__: read for read in (cudb, chapman, ludb, ptbxl, cinc2011, cinc2015, cinc2017)
}


def records_of(database):
    """Return the records that may be fitted to. QT's excerpts of the others add nothing."""
    found = paths(database)
    if database == "qtdb":
        found = [p for p in found if p.with_suffix(".atr").exists() and len(p.name) > 6]
    return [READERS[database](path) for path in found]
