"""Reading users' recordings, and writing results as WFDB files."""

from ._read import Recording, read_ecg
from ._write import write_peaks, write_record

__all__ = ["Recording", "read_ecg", "write_peaks", "write_record"]
