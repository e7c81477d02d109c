"""Model-labelled beats for databases without beat marks, by methods that need no fitted weights."""

import numpy as np
import wfdb
from scipy import signal

from sklearn_ecgmorph import MatchedFilterRPeakDetector, MorphologicalRPeakDetector
from sklearn_ecgmorph.datasets._records import read_leads

from .records import Lead
from .split import labels_of, paths

# The symbol of a cycle of a tachycardia, in which any one phase may stand for the beat.
CYCLE = "!"
# In seconds: the windows into which monitor records are cut. A tachycardia is seldom steady for
# long, and one that is must not outweigh the others.
WINDOW, TACHYCARDIA_WINDOW, MOST_WINDOWS = 8, 5, 20
# In Hz: from 100 to 290 a minute.
CYCLE_BAND = 1.7, 4.8
# The correlation with the next cycle is above the first in a tachycardia. In fibrillation, it is
# below the second at any lag.
REGULAR, IRREGULAR = 0.75, 0.55
VENTRICULAR, FIBRILLATION = {"(VT", "(VFL", "(VF", "(VFIB"}, {"(VF", "(VFIB"}


def labelled(x, fs, peaks, symbol="Q", margin=0.1):
    unscored = np.array([[0, margin * fs], [len(x) - margin * fs, np.inf]])
    return Lead(x, fs, np.array(peaks, int), np.full(len(peaks), symbol), unscored)


def by_agreement(leads, fs):
    """Yield the leads if two textbook detectors, each on half of them, agree on every beat."""
    half = len(leads) // 2
    found = MatchedFilterRPeakDetector(fs, adaptive=False).predict([leads[:half], leads[half:]])
    if len(found[0]) != len(found[1]) or len(found[0]) < 4:
        return
    found += MorphologicalRPeakDetector(fs).predict([leads])
    if len(found[2]) == len(found[0]) and np.ptp(found, axis=0).max() < 0.1 * fs:
        # Both may miss a wide beat, which leaves a long interval.
        lead = labelled(leads[0], fs, np.median(found, axis=0))
        intervals = np.diff(lead.peaks, prepend=0, append=leads.shape[1])
        if intervals.max() < 1.6 * np.median(intervals):
            yield from (labelled(x, fs, lead.peaks) for x in leads if np.ptp(x))


def _band(x, fs, low, high):
    return signal.sosfiltfilt(signal.butter(2, (low, high), "band", fs=fs, output="sos"), x)


def _autocorrelation(x):
    return signal.correlate(x, x)[len(x) - 1 :] / (x @ x + 1e-12) / np.linspace(1, 1e-3, len(x))


def by_cycles(x, fs):
    """Yield the lead if it is a regular tachycardia, with a mark on each cycle's steepest edge."""
    waves = _band(x, fs, 1, 20)
    hertz, power = signal.periodogram(waves, fs, "hann", 8 * len(x))
    dominant = hertz[power.argmax()]
    if not CYCLE_BAND[0] < dominant < CYCLE_BAND[1]:
        return
    phase = np.unwrap(np.angle(signal.hilbert(_band(x, fs, 0.7 * dominant, 1.4 * dominant))))
    turns = np.maximum.accumulate(phase) / (2 * np.pi)
    grid = np.arange(np.ceil(turns[0]), np.floor(turns[-1]), 1 / 32).reshape(-1, 32)
    times = np.interp(grid, turns, np.arange(len(x))).astype(int)
    # If every other cycle differs, the dominant frequency is a harmonic.
    if np.diag(np.corrcoef(waves[times]), 1).min() > REGULAR:
        steepest = np.abs(np.gradient(waves)[times].mean(axis=0)).argmax()
        margin = max(times[0, 0], len(x) - times[-1, -1]) / fs + 0.1
        yield labelled(x, fs, times[:, steepest], CYCLE, margin)


def as_fibrillation(x, fs):
    """Yield the lead without beats, unless it is regular enough to be flutter."""
    if _autocorrelation(_band(x, fs, 1, 20))[int(0.19 * fs) : int(1.5 * fs)].max() < IRREGULAR:
        yield labelled(x, fs, [])


def _windows(leads, fs, start, stop, seconds):
    """Yield windows without missing samples, spread over a stretch."""
    n = int(seconds * fs)
    for first in np.linspace(start, stop - n, min((stop - start) // n, MOST_WINDOWS)).astype(int):
        if np.isfinite(window := leads[:, first : first + n]).all():
            yield window


def _vfdb_windows(set_aside=False, seconds=WINDOW):
    for path in paths("vfdb", set_aside):
        (leads, _, fs), notes = read_leads(path), wfdb.rdann(str(path), "atr")
        stops = [*notes.sample[1:], leads.shape[1]]
        for note, start, stop in zip(notes.aux_note, notes.sample, stops, strict=True):
            for window in _windows(leads, fs, start, stop, seconds):
                yield window, fs, note.strip("\0")


def _cudb_windows(set_aside=False, seconds=WINDOW):
    for path in paths("cudb", set_aside):
        leads, _, fs = read_leads(path)
        spans = labels_of("cudb").query(f"record == '{path.name}' and kind == 'vf'")
        for span in spans.itertuples():
            yield from (
                (window, fs, "(VF")
                for window in _windows(leads, fs, span.start, span.stop, seconds)
            )


def _cinc2015_windows(set_aside=False, seconds=WINDOW):
    is_true = labels_of("cinc2015").set_index("record").is_true
    for path in paths("cinc2015", set_aside):
        leads, _, fs = read_leads(path)
        for window in _windows(leads[:2], fs, 0, leads.shape[1], seconds):
            yield window, fs, "(VT" if is_true[path.name] else "(N"


def twelve_leads(database):
    for path in paths(database):
        leads, _, fs = read_leads(path)
        yield from by_agreement(leads, fs)


def monitor_leads():
    """Yield bedside and tape recordings of sick hearts, outside ventricular rhythms."""
    for window, fs, rhythm in (*_vfdb_windows(), *_cinc2015_windows()):
        if rhythm not in {*VENTRICULAR, "(NOISE", "(ASYS"}:
            yield from by_agreement(window, fs)


def tachycardia_leads(set_aside=False):
    for windows in (_vfdb_windows, _cudb_windows, _cinc2015_windows):
        for window, fs, rhythm in windows(set_aside, TACHYCARDIA_WINDOW):
            for x in window if rhythm in VENTRICULAR else ():
                yield from by_cycles(x, fs)


def fibrillation_leads():
    for window, fs, rhythm in (*_vfdb_windows(), *_cudb_windows()):
        for x in window if rhythm in FIBRILLATION else ():
            yield from as_fibrillation(x, fs)
