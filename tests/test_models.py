"""The shipped models still get the inputs that they were fitted to, and keep to the split."""

import json
from importlib import import_module

import numpy as np
import pytest

from sklearn_ecgmorph._numeric.models import FOLDER
from sklearn_ecgmorph.beats import DS2
from training import probes
from training.split import is_set_aside

STORED = {file.stem: json.loads(file.read_text("utf-8")) for file in sorted(FOLDER.glob("*.json"))}


@pytest.mark.parametrize("name", STORED)
def test_the_inputs_are_those_of_the_fit(name):
    found = import_module(f"training.{name}").probe(probes.recording(), probes.FS)
    assert found.keys() == STORED[name]["networks"].keys()
    for key, network in STORED[name]["networks"].items():
        then, now = np.array(network["probe"]), probes.summarise(found[key])
        # Another processor rounds otherwise, which may tip a few decisions.
        has_moved = (np.abs(now - then) > 0.02 * then[1] + 1e-3).any(axis=0)
        moved = np.array(network["inputs"])[has_moved].tolist()
        assert not moved, f"These inputs of {key!r} changed. Run `python -m training {name}`."


@pytest.mark.parametrize("name", STORED)
def test_no_model_is_fitted_to_a_record_that_is_set_aside(name):
    model = STORED[name]
    assert model["credit"].keys() == model["fitted_to"].keys() == model["set_aside"].keys()
    for database, records in model["fitted_to"].items():
        assert not set(records) & set(model["set_aside"][database])
        # PTB-XL's patients are known only from its files.
        assert database == "ptbxl" or not any(is_set_aside(database, one) for one in records)


def test_the_split_follows_the_patient():
    assert all(is_set_aside("mitdb", str(name)) for name in (*DS2, 201))
    for database, names in (("mitdb", ["100", "114", "223", "232"]), ("svdb", ["800", "801"])):
        sides = [is_set_aside(database, name) for name in names]
        assert set(sides) == {False, True}
        assert [is_set_aside("qtdb", f"sel{name}") for name in names] == sides
