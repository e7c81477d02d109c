"""Condition the set-aside records of LUDB and Chapman, with the leads together and each alone.

Noise is recorded wander at 0 dB, with muscle and motion noise at 6 dB, for each of nine electrodes.
A complex counts as lost if, with no noise added, it keeps under 70% of its height below 40 Hz.
A lead's ST level is the median over its beats, read against a spline through the PQ segments.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from sklearn_ecgmorph import ECGConditioner, detect_r_peaks
from sklearn_ecgmorph.io import read_ecg
from training.split import paths

from ._cases import add_noise, decibels, zero_phase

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


def st_shifts(X, result):
    peaks = detect_r_peaks(X, FS)
    peaks = peaks[(peaks > 0.1 * FS) & (peaks < X.shape[1] - 0.2 * FS)]
    pq, st = peaks - round(0.08 * FS), peaks[:-1] + round(0.1 * FS)
    removed = zero_phase(X - result, FS, 25, "low")
    return np.abs(np.median(removed[:, st] - CubicSpline(pq, removed[:, pq], axis=1)(st), axis=1))


records = [read_ecg(f"{path}.hea", leads=range(12), annotator="ii") for path in paths("ludb", True)]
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


restless = [read_ecg(f"{path}.hea", leads=range(12)).data for path in paths("chapman", True)]
for fuse_leads in (True, False):
    results = ECGConditioner(FS, fuse_leads=fuse_leads).transform(restless)
    shifts = np.concatenate([st_shifts(*pair) for pair in zip(restless, results, strict=True)])
    print(
        f"fuse_leads={fuse_leads}: ST moves by 50 uV in {sum(shifts > 0.05)} of {len(shifts)} leads"
    )
