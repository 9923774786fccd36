"""The area under the ROC curve of one class against another, with every subject counting the same."""

import statistics
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecgrepro.evaluation import bootstrap
from ecgrepro.evaluation.intervals import Estimate


def _wins(frame: pd.DataFrame, positive: str) -> np.ndarray:
    """Ill × other subjects: how often the first one's sample has the higher probability. A tie counts half."""
    is_ill, column = frame["label"] == positive, f"p_{positive}"
    ill, wins = frame[is_ill], []
    for _, values in frame[~is_ill].groupby("subject")[column]:
        ordered = np.sort(values.to_numpy())
        below = sum(np.searchsorted(ordered, ill[column], side) for side in ("left", "right"))  # type: ignore[call-overload]
        wins.append(pd.Series(below / (2 * len(ordered))).groupby(ill["subject"].to_numpy()).mean())
    return np.stack(wins, axis=1)


def area_under_curve(frames: Sequence[pd.DataFrame], positive: str) -> Estimate:
    """In percent. Each frame is one training's test of the same people."""
    wins = np.stack([_wins(frame, positive) for frame in frames])
    ill_count, other_count = wins.shape[1:]
    copies = np.ones(ill_count + other_count)
    ill, other = np.split(np.vstack([copies, bootstrap.weights(copies)]), [ill_count], axis=1)
    pairs = ill.sum(axis=1) * other.sum(axis=1)
    by_training = np.stack([100 * ((ill @ own) * other).sum(axis=1) / pairs for own in wins], axis=1).round(9)
    drawn = by_training.mean(axis=1)
    estimate = Estimate(float(drawn[0]), subjects=len(copies))
    if min(ill_count, other_count) < 2:
        return estimate
    size = bootstrap.Size(len(copies), statistics.harmonic_mean([ill_count, other_count]))
    doubt = bootstrap.Variance.of(drawn, [by_training], size)
    # A few people in perfect order do not make it certain.
    return doubt.around_share(estimate, min(ill_count, other_count) if np.ptp(drawn) < 1e-6 else np.inf)
