"""Areas under ROC and precision-recall curves, in the forms that the papers' tables need."""

import statistics
from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score, roc_auc_score

from ecgrepro.evaluation import bootstrap
from ecgrepro.evaluation.intervals import Estimate


def _pairwise_wins(frame: pd.DataFrame, positive: str) -> np.ndarray:
    """Return, for positive × negative subjects, how often the positive subject's sample has the higher probability.

    A tie counts as half.
    """
    is_positive, column = frame["label"] == positive, f"p_{positive}"
    positives, wins = frame[is_positive], []
    for _, values in frame[~is_positive].groupby("subject")[column]:
        ordered = np.sort(values.to_numpy())
        below = sum(np.searchsorted(ordered, positives[column], side) for side in ("left", "right"))  # type: ignore[call-overload]
        wins.append(pd.Series(below / (2 * len(ordered))).groupby(positives["subject"].to_numpy()).mean())
    return np.stack(wins, axis=1)


def area_under_curve(frames: Sequence[pd.DataFrame], positive: str) -> Estimate:
    """Return the area under the ROC curve of one class in percent, with a 95% interval.

    Every subject counts the same. Each frame holds one training run's predictions for the same subjects.
    """
    wins = np.stack([_pairwise_wins(frame, positive) for frame in frames])
    positive_count, negative_count = wins.shape[1:]
    copies = np.ones(positive_count + negative_count)
    positive_weights, negative_weights = np.split(
        np.vstack([copies, bootstrap.weights(copies)]), [positive_count], axis=1
    )
    pairs = positive_weights.sum(axis=1) * negative_weights.sum(axis=1)
    by_training = np.stack(
        [100 * ((positive_weights @ run_wins) * negative_weights).sum(axis=1) / pairs for run_wins in wins], axis=1
    ).round(9)
    resampled = by_training.mean(axis=1)
    estimate = Estimate(float(resampled[0]), subjects=len(copies))
    if min(positive_count, negative_count) < 2:
        return estimate
    size = bootstrap.EffectiveSize(len(copies), statistics.harmonic_mean([positive_count, negative_count]))
    variance = bootstrap.Variance.of(resampled, [by_training], size)
    # A perfect ranking has no bootstrap variance, but on a few subjects it is still uncertain.
    return variance.logit_interval(
        estimate, min(positive_count, negative_count) if np.ptp(resampled) < 1e-6 else np.inf
    )


def weighted_area(frames: Sequence[pd.DataFrame], curve: str) -> float:
    """Return the area under each class's `"roc"` or `"prc"` (precision-recall) curve, averaged, in percent.

    The frames are pooled, and each class is weighted by its size.
    """
    score = {"roc": roc_auc_score, "prc": average_precision_score}[curve]
    frame = pd.concat(frames)
    sizes = frame["label"].value_counts()
    areas = [score(frame["label"] == name, frame[f"p_{name}"]) for name in sizes.index]
    return 100 * float(np.average(areas, weights=sizes))
