"""Reading one annotated WFDB record."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..io._annotations import BEAT_SYMBOLS, read_labels

_DAMAGED = "Delete it to have it downloaded again, or copy it anew."


@dataclass(frozen=True)
class Annotations:
    """Beats, and the start and stop of each episode of ventricular flutter, in samples."""

    peaks: np.ndarray
    symbols: np.ndarray
    flutter: np.ndarray


NO_ANNOTATIONS = Annotations(np.zeros(0, np.int64), np.zeros(0, "U1"), np.zeros((0, 2), np.int64))


def read_leads(path: Path) -> tuple[np.ndarray, list[str], float]:
    """Return a record's samples in mV, of shape (n_leads, n_times), lead names and rate."""
    import wfdb

    try:
        record = wfdb.rdrecord(str(path), physical=False)
        stated, found = record.checksum, record.calc_checksum()
        intact = not any((a - b) % 2**16 for a, b in zip(stated, found, strict=True))
    except (ValueError, LookupError, TypeError) as error:
        raise OSError(f"{path}.hea or {path}.dat is damaged ({error}). {_DAMAGED}") from error
    if not intact:
        raise OSError(f"{path}.dat does not match the checksum in its header. {_DAMAGED}")
    return np.ascontiguousarray(record.dac().T), record.sig_name, record.fs


def read_annotations(path: Path, n_times: int, annotator: str = "atr") -> Annotations:
    """Return a record's beat annotations, without those of rhythm, noise and waves."""
    try:
        samples, symbols, _ = read_labels(path, annotator)
    except FileNotFoundError:
        raise
    except OSError as error:
        raise OSError(f"{error} {_DAMAGED}") from error
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    starts, stops = samples[symbols == "["], np.append(samples[symbols == "]"], n_times)
    flutter = np.column_stack([starts, stops[stops.searchsorted(starts)]])
    return Annotations(samples[is_beat], symbols[is_beat].astype("U1"), flutter)
