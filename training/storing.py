"""Writing a model in the format that `sklearn_ecgmorph._numeric.models` loads."""

import json

from sklearn_ecgmorph._numeric import models, network

from . import probes
from .split import CREDIT, paths


def _write(name, content):
    text = json.dumps(content, separators=(",", ":")).replace("]],", "]],\n")
    (models.FOLDER / f"{name}.json").write_text(text + "\n", "utf-8")
    models.load_model.cache_clear()
    network.load_network.cache_clear()


def store(name, module, networks):
    """Write the `Weights` that a model's module has fitted, and put them to use."""

    def records(set_aside):
        return {base: [path.name for path in paths(base, set_aside)] for base in module.DATABASES}

    content = {
        "credit": {base: CREDIT[base] for base in module.DATABASES},
        "fitted_to": records(set_aside=False),
        "set_aside": records(set_aside=True),
        "networks": {
            key: {"inputs": own.inputs, "layers": [layer.tolist() for layer in own.layers]}
            for key, own in networks.items()
        },
    }
    # A network's inputs may come from the networks before it, so those must be in place.
    _write(name, content)
    for key, inputs in module.probe(probes.recording(), probes.FS).items():
        content["networks"][key]["probe"] = probes.summarise(inputs).round(4).tolist()
    _write(name, content)
