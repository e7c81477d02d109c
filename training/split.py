"""The one split by patient: no model is fitted to, or tuned on, a record that is set aside."""

import re
import zlib
from functools import cache

import pandas as pd

from sklearn_ecgmorph.beats import DS2
from sklearn_ecgmorph.datasets._download import resolve_data_home

HOME = resolve_data_home(None)
# Beside DS2: 201 is the patient of 202, and the Noise Stress Test is made from 118 and 119.
MITDB_SET_ASIDE = {*map(str, DS2), "201", "118", "119"}
# QT's excerpts of the European ST-T Database, where that has several records of one patient.
_SAME_PATIENT = {
    "sele0122": "sele0121",
    "sele0126": "sele0124",
    "sele0133": "sele0129",
    "sele0139": "sele0136",
}
CREDIT = {
    "mitdb": "MIT-BIH Arrhythmia Database: Moody and Mark, IEEE EMB Magazine 2001",
    "nstdb": "MIT-BIH Noise Stress Test: Moody, Muldrow and Mark, Computers in Cardiology 1984",
    "svdb": "MIT-BIH Supraventricular Arrhythmia Database: Greenwald, PhD thesis, 1990",
    "vfdb": "MIT-BIH Malignant Ventricular Ectopy Database: Greenwald, MS thesis, 1986",
    "cudb": "Creighton University Database: Nolle et al., Computers in Cardiology 1986",
    "qtdb": "QT Database: Laguna, Mark, Goldberger and Moody, Computers in Cardiology 1997",
    "ludb": "LUDB: Kalyakulina et al., IEEE Access 2020",
    "ptbxl": "PTB-XL: Wagner et al., Scientific Data 2020, CC BY 4.0",
    "chapman": "Chapman-Shaoxing: Zheng et al., Scientific Data 2020, CC BY 4.0",
    "cinc2011": "Challenge 2011: Silva, Moody and Celi, Computing in Cardiology 2011",
    "cinc2015": "Challenge 2015: Clifford et al., Computing in Cardiology 2015",
    "cinc2017": "Challenge 2017: Clifford et al., Computing in Cardiology 2017",
}


@cache
def labels_of(database):
    return pd.read_csv(HOME / database / "labels.csv", dtype={"record": str})


def is_set_aside(database, name):
    """Tell whether a record is among the quarter of its database that is kept for testing."""
    if database == "mitdb":
        return name in MITDB_SET_ASIDE
    if database == "nstdb":
        return name not in ("bw", "em", "ma")
    if database == "cpsc2019":
        return True
    if database == "qtdb" and re.fullmatch(r"sel[128]\d\d", name):
        return is_set_aside("svdb" if name[3] == "8" else "mitdb", name[3:])
    patient = _SAME_PATIENT.get(name, name)
    if database == "ptbxl":
        patient = str(labels_of(database).set_index("record").patient[name])
    # A checksum splits any selection of a database, and the same way on every machine.
    return zlib.crc32(patient.encode()) % 4 == 1


def paths(database, set_aside=False):
    """Return the records of a database under $ECGMORPH_DATA that are on one side of the split."""
    found = [header.with_suffix("") for header in sorted((HOME / database).glob("*.hea"))]
    if not found:
        raise FileNotFoundError(f"{HOME / database} holds no records. See docs/datasets.md.")
    return [path for path in found if is_set_aside(database, path.name) == set_aside]
