"""Fit the network that tells ectopic beats, and write sklearn_ecgmorph/measures/weights.json.

It needs mitdb, svdb and nstdb under $ECGMORPH_DATA. No record that `_records.is_set_aside` names is
fitted to; the script reports on those.
"""

import warnings
from dataclasses import replace

import numpy as np
from sklearn.metrics import precision_recall_fscore_support

from sklearn_ecgmorph._numeric.network import as_network
from sklearn_ecgmorph.datasets import make_ecg
from sklearn_ecgmorph.measures._dominant import align_beats
from sklearn_ecgmorph.measures._ectopy import _ECTOPIC_ODDS, describe_beats
from sklearn_ecgmorph.measures._survey import TRUSTED, survey
from sklearn_ecgmorph.metrics import match_beats

from .distortions import NOTHING, add_noise, change_rate, cut
from .fitting import fit_layers, store
from .records import Lead, annotated_leads, recorded_noise

N_STRIPS, NORMAL, ECTOPIC = 9000, list("NLRB/"), list("AaJSVFEr")


def breathe_deeply(lead, rng):
    """Stretch the time from each T wave to the next P wave."""
    gaps, time = np.diff(lead.peaks), lead.peaks[:-1] / lead.fs
    rest = np.clip(gaps - 0.62 * lead.fs, 0, None)
    wave = (1 + np.sin(2 * np.pi * rng.uniform(0.08, 0.3) * time)) / 2
    added = rng.uniform(0.1, 0.8) * np.median(gaps) * wave * (rest > 0)
    if not len(gaps) or not (rest > 0).all():
        return lead
    starts = lead.peaks[:-1] + 0.42 * lead.fs
    old = np.r_[0, np.column_stack([starts, starts + rest]).ravel(), len(lead.x)]
    new = old + np.r_[0, np.column_stack([0 * added, added]).ravel(), 0].cumsum()
    source = np.interp(np.arange(int(new[-1])), new, old)
    peaks = np.round(np.interp(lead.peaks, old, new)).astype(int)
    return replace(lead, x=np.interp(source, np.arange(len(lead.x)), lead.x), peaks=peaks)


def examples(lead):
    """Return the features of the trusted beats, and which are ectopic or false."""
    (found,) = survey(lead.x[None, None], lead.fs)
    if len(found.peaks) < 3 or len(lead.peaks) < 3:
        return None
    symbols = np.full(len(found.peaks), "V")
    hit, right = match_beats(lead.peaks, found.peaks, fs=lead.fs)
    symbols[right] = lead.symbols[hit]
    is_inside = (found.peaks > lead.peaks[0] - 50) & (found.peaks < lead.peaks[-1] + 50)
    used = (
        is_inside & np.isin(symbols, NORMAL + ECTOPIC) & (found.quality[0, found.peaks] >= TRUSTED)
    )
    features = describe_beats(found, align_beats(found, found.peaks))
    return features[used], np.isin(symbols[used], ECTOPIC)


def joined(leads):
    return map(np.concatenate, zip(*filter(None, map(examples, leads)), strict=True))


def simulated_leads():
    """Yield leads whose ectopic beats are beyond doubt, unlike some of the annotated ones."""
    for seed in range(16):
        ecg = make_ecg(duration=600, random_state=100 + seed)
        hiss = np.random.default_rng(seed).normal(0, 0.001 * seed, ecg.data.shape[1])
        yield Lead(ecg.data[0] + hiss, ecg.fs, ecg.peaks[0], ecg.symbols[0], NOTHING)


def strips(leads, rng, noise):
    for index in rng.integers(len(leads), size=N_STRIPS):
        lead = cut(leads[index], rng, rng.choice([10, 30, 150], p=[0.4, 0.25, 0.35]))
        if rng.random() < 0.25 and len(lead.peaks) > 3:
            lead = breathe_deeply(lead, rng)
        lead = replace(lead, fs=lead.fs * np.exp(rng.normal(0, 0.12)))
        lead = add_noise(lead, rng, noise) if rng.random() < 0.35 else lead
        yield change_rate(lead, rng) if rng.random() < 0.2 else lead


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    fitted, unseen = (
        [*annotated_leads("mitdb", aside), *annotated_leads("svdb", aside)]
        for aside in (False, True)
    )
    features, target = joined(
        strips([*fitted, *simulated_leads()], np.random.default_rng(0), recorded_noise())
    )
    layers = fit_layers(features, target, depth=2, passes=20, alpha=0.03)
    store("measures/weights.json", {"ectopic": layers})
    features, target = joined(unseen)
    found = as_network(layers)(features)[0] > _ECTOPIC_ODDS
    precision, recall, *_ = precision_recall_fscore_support(target, found, average="binary")
    print(
        f"Set-aside records: {recall:.1%} of ectopic beats found, at a precision of {precision:.1%}"
    )
