"""Condition the twelve-lead records of LUDB, with the leads together and each alone.

Noise is recorded wander at 0 dB, with muscle and motion noise at 6 dB, for each of nine electrodes.
A complex counts as lost if, with no noise added, it keeps under 70% of its height below 40 Hz.
"""

import numpy as np
from _cases import add_noise, decibels, headers, zero_phase

from sklearn_ecgmorph import ECGConditioner
from sklearn_ecgmorph.io import read_ecg

FS, INNER = 500, slice(500, -500)


def as_leads(electrodes):
    right, left, foot, *chest = electrodes
    centre = (right + left + foot) / 3
    augmented = [1.5 * (limb - centre) for limb in (right, left, foot)]
    return np.array([left - right, foot - right, foot - left, *augmented, *(chest - centre)])


def heights(X, peaks):
    return np.ptp(
        zero_phase(X, FS, 40, "low").take(peaks[:, None] + np.arange(-30, 30), 1, mode="clip"),
        axis=2,
    )


records = [read_ecg(header, leads=range(12), annotator="ii") for header in headers("ludb")]
for fuse_leads in (True, False):
    conditioner, rng = ECGConditioner(FS, fuse_leads=fuse_leads), np.random.default_rng(0)
    snrs, lost, relation = [], [], []
    for ecg in records:
        (result,) = conditioner.transform(ecg.data[None])
        lost += list((heights(result, ecg.peaks) < 0.7 * heights(ecg.data, ecg.peaks)).ravel())
        limbs = np.column_stack([result[0], result[1], np.ones(result.shape[1])])
        relation.append(
            (result[2] - limbs @ np.linalg.lstsq(limbs, result[2], rcond=None)[0]).std()
            / result[2].std()
        )

        truth = zero_phase(ecg.data, FS, 0.3, "high")
        usual = truth[truth.std(axis=1).argsort()[6]] / np.sqrt(1.5)
        noise = [add_noise(usual, FS, {"bw": 0, "ma": 6, "em": 6}, rng) - usual for _ in range(9)]
        (result,) = conditioner.transform((truth + as_leads(np.array(noise)))[None])
        snrs += [decibels(*pair) for pair in zip(truth[:, INNER], result[:, INNER], strict=True)]
    print(
        f"fuse_leads={fuse_leads}: SNR {np.mean(snrs):.1f} dB; {sum(lost)} of {len(lost)} "
        f"complexes lost; I and II leave {np.median(relation):.1%} of III unexplained"
    )
