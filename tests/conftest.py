import os
from functools import cache
from pathlib import Path

import pytest
import requests

from sklearn_ecgmorph.datasets import corrupt, fetch_mitdb, make_ecg


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail any test that would download from somewhere other than its own server."""
    send = requests.Session.send

    def guarded(session, request, **options):
        assert request.url.startswith("http://127.0.0.1:"), f"Tests must not fetch {request.url}"
        return send(session, request, **options | {"proxies": {}})

    monkeypatch.setattr(requests.Session, "send", guarded)


@pytest.fixture(scope="session")
def database():
    """Return the folder of a real database, or skip the test."""

    def folder(name):
        home = os.environ.get("ECGMORPH_DATA")
        # With part of a database, a test would start a download.
        least = {"mitdb": 48, "nstdb": 15}.get(name, 1)
        if not home or len(list(Path(home, name).glob("*.[dm]at"))) < least:
            pytest.skip(f"needs the real records in $ECGMORPH_DATA/{name}")
        return Path(home, name)

    return folder


@pytest.fixture(scope="session")
def record(database):
    """Return the first seconds of an MIT-BIH record, and their annotated peaks."""
    database("mitdb")
    load = cache(lambda name, lead: fetch_mitdb(name, lead=lead, download_if_missing=False))

    def excerpt(name, seconds=120, lead="primary"):
        whole, n_times = load(name, lead), round(seconds * 360)
        return whole.data[0, ..., :n_times].copy(), whole.peaks[0][whole.peaks[0] < n_times]

    return excerpt


@pytest.fixture(scope="session")
def ecg():
    return make_ecg(6, duration=10, fs=360, random_state=0)


@pytest.fixture(scope="session")
def noisy(ecg):
    X, y = corrupt(ecg.data, fs=ecg.fs, peaks=ecg.peaks, random_state=0)
    X.flags.writeable = False
    return X, y
