"""Builds the manual as a site, offline: sphinx-build --fail-on-warning docs build/site."""

import importlib
import inspect
import re
import shutil
from pathlib import Path

import sklearn_ecgmorph
from sklearn_ecgmorph._execution.once import once

project, release = "sklearn_ecgmorph", sklearn_ecgmorph.__version__
html_title, html_theme, html_show_copyright = project, "furo", False
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
myst_enable_extensions, myst_heading_anchors = ["colon_fence"], 3
autodoc_typehints, numpydoc_show_class_members = "none", False
toc_object_entries_show_parents = "hide"

# Each job's names are those that these folders export.
JOBS = {
    "Analyse a recording": ["analysis", "measures"],
    "Read and write files": ["io"],
    "Condition": ["conditioning", "filters"],
    "Find beats": ["detection"],
    "Classify recordings and beats": ["records", "beats"],
    "Score": ["metrics"],
    "Live and long signals": ["streaming"],
    "Draw": ["plotting"],
    "Get data": ["datasets"],
    "Morphological operators": ["morphology"],
}
SCORER = "A scorer for searches; higher is better."


def describe(module, name):
    """Return the page of a public name."""
    value, page = getattr(module, name), f"``{name}``\n{'=' * (len(name) + 4)}\n\n"
    page += f".. currentmodule:: {module.__name__}\n\n"
    if inspect.isclass(value):
        # scikit-learn documents the methods that come from it.
        methods = inspect.getmembers(value, inspect.isfunction)
        own = [key for key, f in methods if key[0] != "_" and f.__module__.startswith(project)]
        own += [key for key, part in vars(value).items() if key[0] != "_" and type(part) is once]
        listed = f"   :members: {', '.join(own)}\n" * bool(own)
        return f"{page}.. autoclass:: {name}\n{listed}"
    if name.endswith("_scorer") and not inspect.isfunction(value):
        return (
            f"{page}.. py:function:: {name}(estimator, X, y)\n\n   {SCORER} See :doc:`/scoring`.\n"
        )
    if callable(value):
        return f"{page}.. autofunction:: {name}\n"
    return (
        f"{page}.. py:data:: {name}\n\n   ``{dict(value) if hasattr(value, 'keys') else value}``\n"
    )


def public_names(folders):
    """Yield each name with the module from which users import it."""
    for folder in folders:
        module = importlib.import_module(f"{project}.{folder}")
        for name in module.__all__:
            yield sklearn_ecgmorph if name in sklearn_ecgmorph.__all__ else module, name


def write_reference(folder):
    """Write a page for each name in an ``__all__``, so that none can be left out."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    index = "API reference\n=============\n"
    for job, folders in JOBS.items():
        index += f"\n{job}\n{'-' * len(job)}\n\n.. list-table::\n\n"
        for module, name in public_names(folders):
            (folder / f"{module.__name__}.{name}.rst").write_text(describe(module, name), "utf-8")
            value = getattr(module, name)
            summary = SCORER if callable(value) else "A constant."
            if inspect.isclass(value) or inspect.isfunction(value):
                summary = inspect.getdoc(value).partition("\n")[0]
                summary = summary.replace("of [1]_", "of its paper").replace(" [1]_", "")
            shown = f"{module.__name__}.{name}".removeprefix(f"{project}.")
            index += f"   * - :py:obj:`{shown} <{module.__name__}.{name}>`\n     - {summary}\n"
    (folder / "index.rst").write_text(
        f"{index}\n.. toctree::\n   :hidden:\n   :glob:\n\n   *\n", "utf-8"
    )


def escape_underscores(app, what, name, value, options, lines):
    """Keep the fitted attribute in a shape such as (n_features_in_,) from being read as a link."""
    lines[:] = [re.sub(r"(?<=[a-z])_(?=,\))", r"\\_", line) for line in lines]


def setup(app):
    write_reference(Path(__file__).parent / "reference")
    app.connect("autodoc-process-docstring", escape_underscores, priority=0)
