"""The detector's networks, fitted one round after the other to distorted strips."""

from itertools import pairwise

import numpy as np

from sklearn_ecgmorph._numeric.models import Weights
from sklearn_ecgmorph._numeric.network import Network
from sklearn_ecgmorph.detection._adaptive import ROUNDS, Review, describe_candidates, judge
from sklearn_ecgmorph.detection._leads import PAD, RATE
from sklearn_ecgmorph.detection._selection import REFRACTORY

from . import model_labels
from .distortions import distorted, log_uniform, spliced
from .fitting import fit_layers
from .records import annotated_leads, recorded_noise
from .sick_hearts import sick_heart
from .split import labels_of, paths

DATABASES = [
    *("mitdb", "svdb", "qtdb", "ludb", "cudb", "nstdb"),
    *("ptbxl", "chapman", "cinc2011", "vfdb", "cinc2015"),
]
# The share of the strips that each source gives.
SHARES = {
    "mitdb": 0.21,
    "svdb": 0.15,
    "qtdb": 0.05,
    "ludb": 0.08,
    "cudb": 0.09,
    "twelve leads": 0.15,
    "monitors": 0.05,
    "tachycardia": 0.05,
    "fibrillation": 0.02,
    "sick hearts": 0.15,
}
SICK = "cudb", "tachycardia", "fibrillation", "sick hearts"
# In seconds. A beat's candidate lies within the first of its annotation. To lie as far off as the
# second costs one unit of evidence, in the choice between two.
SAME_BEAT, NEARNESS = 0.14, 0.04
# Below this interval in seconds, all waves of a narrow beat draw closer together.
FAST = 0.55
# Shares of a cycle by which the marks of a tachycardia may be moved.
PHASES = np.array([0, -1, 1, -2, 2, -3, 3, 4]) / 8
# A long strip gives no more candidates than this to the first round, which has plenty.
MOST_CANDIDATES = 50


def cudb_leads():
    """Yield the stretches between the episodes whose beats are unknown; long ones a few times."""
    for path, lead in zip(paths("cudb"), annotated_leads("cudb"), strict=True):
        spans = labels_of("cudb").query(f"record == '{path.name}' and kind == 'unscored'")
        edges = [lead.peaks[0], *spans[["start", "stop"]].to_numpy().ravel(), lead.peaks[-1]]
        recorded = np.flatnonzero(np.isfinite(lead.x))
        x = np.interp(np.arange(len(lead.x)), recorded, lead.x[recorded])
        for start, stop in list(pairwise(edges))[::2]:
            peaks = lead.peaks[(lead.peaks >= start) & (lead.peaks < stop)] - start
            if len(peaks) > 5:
                stretch = model_labels.labelled(x[start:stop], lead.fs, peaks)
                yield from [stretch] * round(np.cbrt((stop - start) / lead.fs))


def read_sources():
    sources = {name: annotated_leads(name) for name in ("mitdb", "svdb", "qtdb", "ludb")}
    twelve = map(model_labels.twelve_leads, ("ptbxl", "chapman", "cinc2011"))
    sources |= {
        "cudb": cudb_leads(),
        "twelve leads": (lead for database in twelve for lead in database),
        "monitors": model_labels.monitor_leads(),
        "tachycardia": model_labels.tachycardia_leads(),
        "fibrillation": model_labels.fibrillation_leads(),
    }
    return {name: list(leads) for name, leads in sources.items()}


def with_onsets(strips, chances, rng):
    """Let some strips follow, or precede, another heart.

    Otherwise a stretch that is unlike the rest of its recording would always be noise.
    """
    is_whole = [np.isfinite(strip.x).all() for strip in strips]
    hosts = [
        strip
        for strip, whole in zip(strips, is_whole, strict=True)
        if whole and 25 < len(strip.peaks) < 130 and model_labels.CYCLE not in strip.symbols
    ]
    for strip, whole, chance in zip(strips, is_whole, chances, strict=True):
        if whole and rng.random() < chance:
            host, gain = hosts[rng.integers(len(hosts))], log_uniform(rng, 0.4, 4)
            is_after = rng.random() < 0.6
            yield spliced(host, strip, gain) if is_after else spliced(strip, host, 1 / gain)
        else:
            yield strip


def draw_strips(sources, count, rng):
    recorded, strips, chances = recorded_noise(), [], []
    with_ectopy = sources["mitdb"] + sources["svdb"] + sources["qtdb"]
    for name, share in SHARES.items():
        for _ in range(int(share * count)):
            if name == "sick hearts":
                lead = sick_heart(with_ectopy, rng, recorded)
            else:
                lead = sources[name][rng.integers(len(sources[name]))]
            strips.append(distorted(lead, rng, recorded, is_sick=name in SICK))
            chances.append(0.5 if name in SICK or not len(strips[-1].peaks) else 0.07)
    return list(with_onsets(strips, chances, rng))


def best_candidates(times, beats, evidence, scale=1.0):
    """Return the candidate of each beat, and how well it suits: -inf where there is none."""
    distances = np.abs(times[:, None] - beats)
    scores = evidence[:, None] - (distances / (scale * NEARNESS)) ** 2
    scores[distances > SAME_BEAT] = -np.inf
    return scores.argmax(axis=0), scores.max(axis=0)


def in_best_phase(times, cycles, evidence):
    """Move the marks of a tachycardia to the phase that the rounds so far favour."""
    options = cycles + PHASES[:, None] * np.median(np.diff(cycles))
    return max(options, key=lambda beats: best_candidates(times, beats, evidence)[1].clip(-8).sum())


def labels(strip, candidates, evidence):
    """Return 1 for a beat, 0 for none and -1 for a candidate that is not judged.

    A wide beat has several candidates, and its annotation may lie nearest to any. So the evidence
    of the rounds so far has a say, which lets the networks settle on one of them.
    """
    times, beats = (candidates.times - PAD) / RATE, strip.peaks / strip.fs
    result, margin = np.zeros(len(times), np.int8), 0.0
    if len(times) and len(beats):
        is_cycle = strip.symbols == model_labels.CYCLE
        intervals = np.gradient(beats) if len(beats) > 1 else np.ones(1)
        scale = np.where(is_cycle, 1, np.clip(intervals / FAST, 0.4, 1))
        if is_cycle.sum() > 2 and evidence.any():
            beats[is_cycle], margin = in_best_phase(times, beats[is_cycle], evidence), 0.25
        chosen, scores = best_candidates(times, beats, evidence, scale)
        is_found = scores > -np.inf
        # Another peak of the same complex would do as well, unless both could be marked.
        is_same = np.abs(times[:, None] - beats) < scale * SAME_BEAT
        is_same &= np.abs(times[:, None] - times[chosen]) < REFRACTORY / RATE
        result[(is_same & is_found).any(axis=1)] = -1
        result[chosen[is_found]] = 1
    # A complex at an end is cut off, and may or may not be annotated.
    ends = np.array([0, len(strip.x)])[:, None] + np.array([-0.025, 0.025]) * strip.fs
    for start, stop in np.vstack([strip.unscored, ends]) / strip.fs:
        result[(times >= start - margin) & (times <= stop + margin)] = -1
    return result


def first_examples(strip, rng):
    described = describe_candidates(strip.x[None], strip.fs)
    target = labels(strip, described.candidates, np.zeros(len(described.candidates.times)))
    used = rng.permutation(np.flatnonzero(target >= 0))[:MOST_CANDIDATES]
    return described.appearance.features[used], target[used]


def start_review(strip, network):
    described = describe_candidates(strip.x[None], strip.fs)
    return Review(described, network(described.appearance.features)[0])


def fit_round(name, examples, depth, passes):
    """Fit to pairs of features and labels, a pair for each strip."""
    judged = ((features[target >= 0], target[target >= 0]) for features, target in examples)
    features, target = map(np.concatenate, zip(*judged, strict=True))
    print(f"{name}: {len(target)} candidates, {target.mean():.0%} of them beats", flush=True)
    return Weights(ROUNDS[name], fit_layers(features, target, depth=depth, passes=passes))


def fit(n_strips=56_000, passes=10):
    rng, (first, *later) = np.random.default_rng(0), ROUNDS
    strips = draw_strips(read_sources(), n_strips, rng)
    # The first network judges every candidate, so it is kept the smaller.
    fitted = {first: fit_round(first, (first_examples(x, rng) for x in strips), 2, passes)}
    network = Network(fitted[first])
    reviews = [start_review(strip, network) for strip in strips]
    for name in later:
        features = [review.features() for review in reviews]
        targets = [
            labels(strip, review.candidates, review.evidence)[review.is_open]
            for strip, review in zip(strips, reviews, strict=True)
        ]
        fitted[name] = fit_round(name, zip(features, targets, strict=True), 3, passes)
        network = Network(fitted[name])
        for review, own in zip(reviews, features, strict=True):
            review.revise(network(own)[0])
    return fitted


def probe(x, fs):
    first, *later = ROUNDS
    # Without more noise, no candidate would stay open until the last round.
    described = describe_candidates(x + np.random.default_rng(0).normal(0, 0.3, x.shape), fs)
    inputs = {first: described.appearance.features}
    review = Review(described, judge(first, inputs[first]))
    for name in later:
        inputs[name] = review.features()
        review.revise(judge(name, inputs[name]))
    return inputs
