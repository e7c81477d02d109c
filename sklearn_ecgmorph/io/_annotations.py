"""Reading WFDB annotation files."""

from pathlib import Path

import numpy as np

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


def read_labels(record: Path, annotator: str) -> tuple[np.ndarray, np.ndarray, float | None]:
    """Return the sample and symbol of every annotation, and the rate at which samples count."""
    import wfdb

    file = Path(f"{record}.{annotator}")
    content = file.read_bytes()
    # wfdb reads a file that lacks its end mark without complaint.
    if len(content) % 2 or not content.endswith(b"\0\0"):
        raise OSError(f"{file} is cut short, or is no annotation file.")
    try:
        annotation = wfdb.rdann(str(record), annotator)
    except (ValueError, LookupError) as error:
        raise OSError(f"{file} is damaged ({error}).") from error
    return annotation.sample.astype(np.int64), np.array(annotation.symbol, str), annotation.fs
