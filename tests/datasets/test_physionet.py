import hashlib
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

from sklearn_ecgmorph.datasets import fetch_mitdb, fetch_nstdb

MILLIVOLTS = np.random.default_rng(0).integers(-300, 300, (1000, 2)) / 200


@pytest.fixture
def home(tmp_path):
    """A data home with a made-up record 114, whose second lead is MLII as in the real one."""
    folder = tmp_path / "source" / "mitdb"
    folder.mkdir(parents=True)
    layout = {"fmt": ["212"] * 2, "adc_gain": [200] * 2, "baseline": [1024] * 2}
    wfdb.wrsamp("114", 360, ["mV"] * 2, ["V5", "MLII"], MILLIVOLTS, **layout, write_dir=str(folder))
    samples = np.array([5, 100, 360, 400, 500, 800, 900])
    wfdb.wrann("114", "atr", samples, list("+NV~[]A"), write_dir=str(folder))
    return folder.parent


@pytest.fixture
def server(home):
    """Serve that record on loopback. `faults` maps a file's name to what goes wrong with it."""
    files = {path.name: path.read_bytes() for path in (home / "mitdb").iterdir()}
    sums = [f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items()]
    files["SHA256SUMS.txt"] = "".join(sums).encode()
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.removeprefix("/mitdb/1.0.0/")
            httpd.requested.append(name)
            fault, content = httpd.faults.get(name), files[name]
            if fault == "silent":
                finished.wait(10)
                return
            self.send_response(404 if fault == "absent" else 200)
            if fault != "cut without length":
                self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            if fault in ("cut", "cut without length"):
                content = content[: len(content) // 2]
            self.wfile.write(content[::-1] if fault == "garbled" else content)

        def log_message(self, *_):
            pass

    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    httpd.requested, httpd.faults = [], {}
    httpd.url = f"http://127.0.0.1:{httpd.server_port}"
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    yield httpd
    finished.set()
    httpd.shutdown()
    httpd.server_close()


def test_a_record_is_read_in_millivolts_with_beats_only(home, monkeypatch):
    monkeypatch.setenv("ECGMORPH_DATA", str(home))
    ecg = fetch_mitdb(114)
    assert_array_equal(ecg.data, [MILLIVOLTS[:, 1]])
    assert (list(ecg.peaks[0]), list(ecg.symbols[0])) == ([100, 360, 900], ["N", "V", "A"])
    assert (list(ecg.groups), list(ecg.leads), ecg.fs) == (["114"], ["MLII"], 360)
    assert ecg.flutter[0].tolist() == [[500, 800]]


@pytest.mark.parametrize(("lead", "column"), [(0, 0), ("V5", 0), ("MLII", 1), ("both", [1, 0])])
def test_leads(home, lead, column):
    assert_array_equal(fetch_mitdb("114", lead=lead, data_home=home).data[0], MILLIVOLTS.T[column])


def test_windows_keep_their_annotations(home):
    ecg = fetch_mitdb([114], window_duration=1, data_home=home)
    assert_array_equal(ecg.data, MILLIVOLTS[:720, 1].reshape(2, 360))
    assert [list(peaks) for peaks in ecg.peaks] == [[100], [0]]
    assert [flutter.tolist() for flutter in ecg.flutter] == [[], [[140, 360]]]
    assert (list(ecg.groups), list(ecg.starts)) == (["114", "114"], [0, 360])


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"records": 110}, "no record '110'"),
        ({"records": []}, "records is empty"),
        ({"lead": "V1"}, "114 has no lead 'V1'"),
        ({"window_duration": 60}, "window_duration must lie"),
    ],
)
def test_bad_arguments_are_refused(home, bad, message):
    with pytest.raises(ValueError, match=message):
        fetch_mitdb(**{"records": 114, "data_home": home} | bad)


@pytest.mark.parametrize("name", ["114.dat", "114.atr", "114.hea"])
def test_a_local_file_that_is_cut_short_is_refused(home, name):
    file = home / "mitdb" / name
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 4 * 2])
    with pytest.raises(OSError, match="Delete it"):
        fetch_mitdb(114, data_home=home)


def test_an_unreadable_list_of_checksums_is_not_ignored(home):
    (home / "mitdb" / "SHA256SUMS.txt").write_text("0" * 64 + " 114.dat", "utf-16")
    with pytest.raises(OSError, match="holds no checksums"):
        fetch_mitdb(114, data_home=home)


def test_files_are_downloaded_once_and_checked_ever_after(server, tmp_path, capsys):
    for _ in range(2):
        ecg = fetch_mitdb(114, data_home=tmp_path, base_url=server.url)
        assert_array_equal(ecg.data, [MILLIVOLTS[:, 1]])
    assert sorted(server.requested) == ["114.atr", "114.dat", "114.hea", "SHA256SUMS.txt"]
    assert "3/3" in capsys.readouterr().err
    (tmp_path / "mitdb" / "114.atr").write_bytes(b"\0\0")
    with pytest.raises(OSError, match=r"114\.atr does not match its checksum"):
        fetch_mitdb(114, data_home=tmp_path, base_url=server.url)


@pytest.mark.parametrize("name", ["114.dat", "SHA256SUMS.txt"])
@pytest.mark.parametrize("fault", ["cut", "cut without length", "garbled", "absent", "silent"])
def test_a_failed_download_leaves_no_file_and_can_be_resumed(server, tmp_path, name, fault):
    server.faults[name] = fault
    with pytest.raises(OSError, match="Could not download"):
        fetch_mitdb(114, data_home=tmp_path, base_url=server.url, timeout=0.5)
    left = {path.name for path in (tmp_path / "mitdb").iterdir()}
    assert left <= {"114.hea", "SHA256SUMS.txt"} - {name}
    server.faults.clear()
    assert fetch_mitdb(114, data_home=tmp_path, base_url=server.url).data.shape == (1, 1000)


def test_offline_the_error_says_where_to_put_the_files(server, home):
    shutil.rmtree(home / "mitdb")
    server.shutdown()
    server.server_close()
    for options in ({}, {"download_if_missing": False}):
        with pytest.raises(OSError, match="Put the files from") as error:
            fetch_mitdb(114, data_home=home, base_url=server.url, **options)
        assert str((home / "mitdb").resolve()) in str(error.value)


def test_the_real_databases_have_their_published_sizes(database):
    database("mitdb"), database("nstdb")
    mitdb = fetch_mitdb()
    assert mitdb.data.shape == (48, 650_000)
    assert sum(map(len, mitdb.peaks)) == 109_494
    assert list(mitdb.groups[mitdb.leads != "MLII"]) == ["102", "104"]
    assert fetch_nstdb().data.shape == (12, 650_000)
    noise = fetch_nstdb("em", lead="both")
    assert (noise.data.shape, len(noise.peaks[0])) == ((1, 2, 650_000), 0)


def test_downloads_are_as_readable_as_any_new_file(server, tmp_path):
    fetch_mitdb(114, data_home=tmp_path, base_url=server.url)
    (tmp_path / "new").touch()
    assert (tmp_path / "mitdb/114.dat").stat().st_mode == (tmp_path / "new").stat().st_mode
