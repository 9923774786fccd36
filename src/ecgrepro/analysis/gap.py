"""The split of the gap between a paper's headline score and ours into measured causes and an unexplained rest."""

from collections.abc import Iterable

import numpy as np

from ecgrepro.evaluation.intervals import Estimate, t_95


def accounts_for(effect: Estimate) -> float:
    """Return the points of a gap that a cause could explain: its effect if that is a clear gain, and otherwise zero.

    An effect with no interval is an upper limit, such as the most that a lucky split could add.
    """
    is_clear = effect.low > 0 if effect.has_interval else effect.value > 0
    return effect.value if is_clear else 0.0


def unexplained_points(gap: float, effects: Iterable[Estimate]) -> float:
    """Return the part of a gap that is left even if every measured cause applied in full."""
    return max(0.0, gap - sum(map(accounts_for, effects)))


def luck_of_one_split(scores: np.ndarray) -> Estimate:
    """Return how far above the mean of these splits' scores one more split could plausibly fall.

    This is the upper end of Student's 95% prediction interval, and it never leads beyond a score of 100.
    """
    margin = t_95(len(scores) - 1) * np.std(scores, ddof=1) * np.sqrt(1 + 1 / len(scores))
    return Estimate(float(min(margin, 100 - scores.mean())))
