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


@pytest.mark.parametrize("folder", ["filters", "detection", "beats"])
def test_estimators_know_nothing_of_metrics_or_datasets(folder):
    assert [name for name in imports(folder) if name.startswith(("..metrics", "..datasets"))] == []


def test_heavy_libraries_load_only_when_used():
    script = (
        "import sys, sklearn_ecgmorph.beats, sklearn_ecgmorph.datasets, sklearn_ecgmorph.metrics;"
        "print(sorted({'wfdb', 'matplotlib', 'pooch', 'pywt'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
