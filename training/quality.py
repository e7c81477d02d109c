"""Fit the weights of signal quality, and write sklearn_ecgmorph/measures/quality.json.

The loss joins two kinds of truth: where the detector errs on distorted strips, and which records of
cinc2011 and cinc2017 their annotators found usable. It prints the AUC on those two, in five-fold
cross-validation. It needs mitdb, svdb, ludb and nstdb under $ECGMORPH_DATA too.
"""

import json

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.metrics import roc_auc_score
from sklearn_ecgmorph.measures._trust import describe_spans

from sklearn_ecgmorph.detection._adaptive import examine, mark_leads
from sklearn_ecgmorph.detection._leads import PAD
from sklearn_ecgmorph.measures._quality import broken_shares, score_recording
from sklearn_ecgmorph.metrics import match_beats

from .distortions import draw_strips
from .fitting import PACKAGE
from .records import labelled_records

# What a span with an error counts beside a right one, and each database beside all strips.
ERROR_WEIGHT, DATABASES = 10, {"cinc2011": 1.0, "cinc2017": 2.0}
# In log odds of being usable for each unit of a recording's score.
STEEPNESS = 10
N_FOLDS = 5


def described(leads, fs):
    """Yield the index, the spans and the beats of each lead that has any."""
    found = examine(leads, fs)
    marks, beats = mark_leads(found), found.candidates.where(found.is_beat)
    for row in np.flatnonzero(np.diff(beats.starts)):
        own = slice(*beats.starts[row : row + 2])
        peaks = np.round((beats.times[own] - PAD) * found.leads.stride).astype(int)
        yield row, describe_spans(found, row, marks[own]), peaks


def as_rows(spans):
    return np.column_stack(list(spans.features.values()))


def judged_spans(strips):
    """Return the features of all spans, their names, and whether each span is free of errors."""
    features, are_right = [], []
    for strip in strips:
        for _, spans, peaks in described(strip.x[None], strip.fs):
            hit, right = match_beats(strip.peaks, peaks, fs=strip.fs)
            false = np.delete(np.arange(len(peaks)), right)
            is_right = np.ones(len(peaks) + 1, bool)
            is_right[np.r_[false, false + 1, peaks.searchsorted(np.delete(strip.peaks, hit))]] = (
                False
            )
            edges = np.r_[0, peaks, len(strip.x)][:, None]
            is_scored = (
                (edges[1:] < strip.unscored[:, 0]) | (edges[:-1] > strip.unscored[:, 1])
            ).all(axis=1)
            features.append(as_rows(spans)[is_scored])
            are_right.append(is_right[is_scored])
    return np.vstack(features), list(spans.features), np.concatenate(are_right)


class Graded:
    """The records of a database whose annotators have said which are usable."""

    def __init__(self, database):
        parts, usable, self.broken = [], [], []
        for index, (leads, fs, labels) in enumerate(labelled_records(database)):
            usable.append(labels.usable)
            self.broken.append(broken_shares(leads, fs))
            for row, spans, _ in described(leads, fs):
                shares = spans.is_attached * spans.seconds * fs / leads.shape[1]
                parts.append(
                    (as_rows(spans), shares, np.full(len(shares), index * len(leads) + row))
                )
        self.features, self.shares, self.lead = map(np.concatenate, zip(*parts, strict=True))
        self.usable, self.shape = np.array(usable), (len(usable), len(leads))
        self.fold = np.arange(len(usable)) % N_FOLDS

    def scores(self, weights):
        quality = self.shares * expit(self.features @ weights)
        means = np.bincount(self.lead, quality, np.prod(self.shape)).reshape(self.shape)
        return score_recording(means, np.array(self.broken))


def log_loss(odds, truth):
    return np.logaddexp(0, odds) - truth * odds


def fit(features, is_right, graded, left_out=None):
    scales = np.r_[1, features[:, 1:].std(axis=0)]

    def loss(scaled):
        weights = scaled / scales
        total = np.mean(
            log_loss(features @ weights, is_right) * np.where(is_right, 1, ERROR_WEIGHT)
        )
        for name, records in graded.items():
            losses = log_loss(STEEPNESS * (records.scores(weights) - 0.5), records.usable)
            total += DATABASES[name] * losses[records.fold != left_out].mean()
        return total + 1e-3 * np.square(scaled[1:]).sum()

    return minimize(loss, np.eye(len(scales))[1], method="L-BFGS-B").x / scales


if __name__ == "__main__":
    strips = draw_strips(4000, 2, {"mitdb": 0.5, "svdb": 0.35, "ludb": 0.15})
    features, names, is_right = judged_spans(strips)
    graded = {name: Graded(name) for name in DATABASES}
    folds = [fit(features, is_right, graded, fold) for fold in range(N_FOLDS)]
    for name, records in graded.items():
        scores = np.choose(records.fold, [records.scores(weights) for weights in folds])
        auc, accuracy = (
            roc_auc_score(records.usable, scores),
            np.mean((scores >= 0.5) == records.usable),
        )
        print(f"{name}: AUC {auc:.1%}, accuracy {accuracy:.1%}")
    weights = dict(zip(names, fit(features, is_right, graded).round(3).tolist(), strict=True))
    (PACKAGE / "measures/quality.json").write_text(json.dumps(weights, indent=2) + "\n", "utf-8")
