import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sklearn_ecgmorph

PACKAGE = Path(sklearn_ecgmorph.__file__).parent


def imports(folder):
    for file in (PACKAGE / folder).glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield "." * node.level + (node.module or "")


def test_morphology_knows_nothing_of_the_rest():
    assert [name for name in imports("morphology") if name.startswith(("..", "sklearn"))] == []


@pytest.mark.parametrize("folder", [".", "filters", "detection", "conditioning", "beats"])
def test_estimators_know_nothing_of_what_uses_them(folder):
    users = ("metrics", "datasets", "io", "plotting")
    assert [name for name in imports(folder) if name.lstrip(".").partition(".")[0] in users] == []


def test_heavy_libraries_load_only_when_used():
    script = (
        "import sys, sklearn_ecgmorph.beats, sklearn_ecgmorph.datasets, sklearn_ecgmorph.metrics;"
        "import sklearn_ecgmorph.io, sklearn_ecgmorph.plotting;"
        "print(sorted({'wfdb', 'matplotlib', 'pooch', 'pywt', 'edfio', 'dask'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
