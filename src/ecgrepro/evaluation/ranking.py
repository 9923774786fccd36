"""The area under the ROC curve of one class against another, with every subject counting the same."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecgrepro.evaluation.intervals import Estimate, margin_of_mean, subject_weights, wilson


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
    by_training = np.stack([_wins(frame, positive) for frame in frames])
    wins = by_training.mean(axis=0)
    ill, other = np.split(subject_weights(sum(wins.shape)), [len(wins)], axis=1)
    drawn = 100 * ((ill @ wins) * other).sum(axis=1) / (ill.sum(axis=1) * other.sum(axis=1))
    value, (low, high) = 100 * float(wins.mean()), np.percentile(drawn, [2.5, 97.5])
    if np.isclose(low, high):  # a few people in perfect order do not make it certain
        low, high = wilson(value, min(wins.shape))[1:3]
    trainings = margin_of_mean(100 * by_training.mean(axis=(1, 2)))
    return Estimate(value, float(low), float(high), sum(wins.shape)).widened(trainings, trainings).within(0, 100)
