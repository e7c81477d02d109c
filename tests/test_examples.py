import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def run(*arguments, folder):
    # The loopback guard does not reach a subprocess, so one that needs data must find it on disk.
    home = Path(os.environ.get("ECGMORPH_DATA", folder)).resolve()
    environment = os.environ | {"MPLBACKEND": "agg", "ECGMORPH_DATA": str(home)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


@pytest.mark.parametrize("flags", [[], ["--mitdb"]])
def test_the_quickstart_improves_the_signal(flags, database, tmp_path):
    if flags:
        database("mitdb")
    output = run(ROOT / "examples/quickstart.py", *flags, folder=tmp_path)
    before, after = map(float, re.search(r"SNR \(dB\)\s+(\S+)\s+(\S+)", output).groups())
    assert after > before + 10
    assert (tmp_path / "figures/quickstart.png").is_file()


def test_simulated_beats_are_classified(tmp_path):
    output = run(ROOT / "examples/classify_beats.py", folder=tmp_path)
    assert float(re.search(r"accuracy\s+(\S+)", output)[1]) > 0.98


@pytest.mark.parametrize(
    ("script", "flags", "needs_data"),
    [
        ("sun_simulated", [], False),
        ("wang", [], False),
        ("zhang", [], False),
        ("taouli", [], True),
        ("sun_detection", ["--records", "100"], True),
        ("detection_in_noise", ["--records", "213"], True),
    ],
)
def test_an_experiment_prints_its_table_and_saves_its_figure(
    script, flags, needs_data, database, tmp_path
):
    if needs_data:
        database("mitdb")
    output = run(ROOT / f"examples/{script}.py", *flags, folder=tmp_path)
    assert re.search(r"\d\.\d", output)
    assert not re.search(r"\b(NaN|inf)\b", output)
    assert len(list(tmp_path.glob("figures/*.png"))) == 1


def test_the_readme_program_finds_the_beats(tmp_path):
    program = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[
        1
    ]
    check = "print(sklearn_ecgmorph.metrics.detection_scores(ecg.peaks, peaks, fs=360).f1)"
    assert float(run("-c", "import sklearn_ecgmorph\n" + program + check, folder=tmp_path)) > 0.99
