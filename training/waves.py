"""Fit the network that finds the waves, and write sklearn_ecgmorph/measures/waves.json.

It needs PyTorch, and ludb, qtdb, mitdb, nstdb and cinc2017 under $ECGMORPH_DATA. With --set-aside,
every fourth record of ludb and qtdb is left out, for `benchmarks/waves.py --set-aside` to score.
"""

import argparse
import warnings

import numpy as np
import torch

from sklearn_ecgmorph.measures._wave_network import DILATIONS, OFFSETS, RANGES, allowed_steps

from .fitting import store
from .marked_strips import ABSENT, SOMEWHERE, draw_examples, marked_records, weakly_marked

WIDTH, BATCH = 24, 16
SHARES = {"ludb": 0.48, "qtdb": 0.31, "weak": 0.21}
# In steps: how far each point's target is blurred.
BLUR = torch.tensor([0.9, 0.9, 0.9, 0.6, 0.7, 1.1, 1.4])
# The first inputs change their sign with the lead.
N_SIGNED = 8


class Network(torch.nn.Module):
    def __init__(self, n_inputs):
        super().__init__()
        sizes = [n_inputs] + [WIDTH] * (len(DILATIONS) - 1)
        self.layers = torch.nn.ModuleList(
            torch.nn.Conv1d(size, WIDTH, 3, padding=dilation, dilation=dilation)
            for size, dilation in zip(sizes, DILATIONS, strict=True)
        )
        self.last = torch.nn.Conv1d(WIDTH, len(RANGES), 1)

    def forward(self, inputs):
        x = self.layers[0](inputs.transpose(1, 2))
        for layer in self.layers[1:]:
            x = x + layer(x.relu())
        return self.last(x.relu()).transpose(1, 2)

    def as_arrays(self):
        parts = (
            (layer.weight.permute(2, 1, 0).flatten(0, 1), layer.bias)
            for layer in (*self.layers, self.last)
        )
        return [torch.vstack(pair).detach().double().numpy().round(3) for pair in parts]


def as_tensors(inputs, centres, marks):
    """Keep the marked beats that lie well inside, with their marks counted from their steps."""
    used = (
        (centres + OFFSETS[0] >= 0)
        & (centres + OFFSETS[-1] < len(inputs))
        & ~np.isnan(marks).all(axis=1)
    )
    parts = centres, allowed_steps(centres), (marks - centres[:, None]).astype("f4")
    return torch.from_numpy(inputs), *(torch.from_numpy(part[used]) for part in parts)


def loss_of(network, batch):
    inputs, centres, allowed, marks = zip(*batch, strict=True)
    strips = torch.arange(len(batch)).repeat_interleave(torch.tensor(list(map(len, centres))))
    inputs, allowed, marks = torch.stack(inputs).float(), torch.cat(allowed), torch.cat(marks)
    inputs[torch.rand(len(batch)) < 0.3, :, :N_SIGNED] *= -1
    offsets = torch.from_numpy(OFFSETS)
    scores = network(inputs)[strips[:, None], torch.cat(centres)[:, None] + offsets]
    scores = scores.masked_fill(~allowed, -30)
    somewhere = scores.logsumexp(dim=1)

    is_marked = marks.isfinite()
    distances = offsets[:, None] - marks.where(is_marked, 0)[:, None]
    target = (-0.5 * (distances / BLUR) ** 2).exp() * allowed * is_marked[:, None]
    target /= target.sum(dim=1, keepdim=True) + 1e-6
    logs = scores - somewhere[:, None]
    # The distance from the mark counts as well as its likelihood.
    place = (-target * logs + 0.15 * logs.exp() * distances.abs() * is_marked[:, None]).sum()
    is_there = is_marked | (marks == SOMEWHERE)
    softplus = torch.nn.functional.softplus
    presence = softplus(-somewhere) * is_there + softplus(somewhere) * (marks == ABSENT)
    return (place + presence.sum() + presence[:, 1].sum()) / max(len(marks), 1)


def fit(examples, n_steps):
    torch.manual_seed(0)
    examples = [as_tensors(*example) for example in examples]
    network = Network(examples[0][0].shape[1])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 6e-3, total_steps=n_steps, pct_start=0.1
    )
    for chosen in torch.randint(len(examples), (n_steps, BATCH)):
        optimiser.zero_grad()
        loss_of(network, [examples[index] for index in chosen]).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 5)
        optimiser.step()
        schedule.step()
    return network.as_arrays()


def draw_all(count, set_aside):
    warnings.simplefilter("ignore", UserWarning)
    records = {name: list(marked_records(name)) for name in ("ludb", "qtdb")}
    for own in records.values() if set_aside else ():
        del own[1::4]
    records["weak"] = list(weakly_marked())
    return [
        one
        for name, share in SHARES.items()
        for one in draw_examples(records[name], int(share * count), 0)
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strips", type=int, default=20_000)
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--set-aside", action="store_true")
    args = parser.parse_args()
    store("measures/waves.json", {"waves": fit(draw_all(args.strips, args.set_aside), args.steps)})
