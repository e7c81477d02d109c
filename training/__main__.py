"""Fit models anew, seeded, to the databases under $ECGMORPH_DATA, and write them into the package.

Each model has a module here with DATABASES, fit() and probe(). No fit starts from shipped weights
of its own, but each uses the models before it. Without arguments, all are fitted in that order.
"""

import argparse
import warnings
from importlib import import_module

from .storing import store

MODELS = ["detector", "quality", "waves", "labels", "rhythm"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("models", nargs="*", help=f"any of {', '.join(MODELS)}")
    chosen = parser.parse_args().models or MODELS
    if unknown := set(chosen) - set(MODELS):
        parser.error(f"There is no model {unknown.pop()!r}.")
    # Many of the distorted strips hold no beat.
    warnings.simplefilter("ignore", UserWarning)
    for name in sorted(chosen, key=MODELS.index):
        module = import_module(f".{name}", __package__)
        store(name, module, module.fit())
