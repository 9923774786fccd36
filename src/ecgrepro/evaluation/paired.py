"""The difference between two tests of the same people, with a 95% interval over those people and over trainings."""

import numpy as np

from ecgrepro.evaluation.intervals import Estimate, margin_of_mean, t_95
from ecgrepro.evaluation.scores import Scores

LEFT_OUT = 1e-9  # not 0, so that a class which one person holds stays in a mean over classes
UNSEEN_POINTS = 25  # what one more person might differ by, however alike the two tests are on those we have


def _margin_over_people(left_out: np.ndarray, sizes: np.ndarray) -> float:
    """Tukey's jackknife. Where a few people hold most samples, or make all the difference, it counts as few."""
    count, squares = len(left_out), (left_out - left_out.mean()) ** 2
    effective = sizes.sum() ** 2 / (sizes**2).sum()
    freedom = max(1, min(effective - 1, 2 * squares.sum() ** 2 / max((squares**2).sum(), 1e-300)))
    seen = t_95(freedom) * np.sqrt((count - 1) / count * squares.sum())
    return float(np.hypot(seen, UNSEEN_POINTS / effective))


def difference(first: Scores, second: Scores, metric: str, of: str = "macro") -> Estimate:
    """`first` minus `second` in points, on the subjects that both tested."""
    shared = first.subjects_behind(metric, of).intersection(second.subjects_behind(metric, of))
    if len(shared) < 2:
        return Estimate(np.nan, np.nan, np.nan, len(shared))
    weights = np.vstack([np.ones(len(shared)), np.where(np.eye(len(shared)), LEFT_OUT, 1)])
    changes = first.reweighted(metric, of, shared, weights) - second.reweighted(metric, of, shared, weights)
    ours, theirs = (scores.by_training(metric, of, shared) for scores in (first, second))
    matched = len(ours) == len(theirs)
    trainings = margin_of_mean(ours - theirs) if matched else np.hypot(margin_of_mean(ours), margin_of_mean(theirs))
    sizes = first.sizes(shared)
    # The rule of three: no difference among n samples still allows one of 3 in n.
    samples = min(scores.counts[scores.subjects.get_indexer(shared)].sum() for scores in (first, second))
    margin = float(np.hypot(max(_margin_over_people(changes[1:], sizes), 300 / samples), trainings))
    value = float(changes[0])
    return Estimate(value, value - margin, value + margin, len(shared)).within(-100, 100)


def mean_over_runs(differences: np.ndarray) -> Estimate:
    """For a measure that each run has once, such as its time."""
    value, margin = float(differences.mean()), margin_of_mean(differences) if len(differences) > 1 else np.nan
    return Estimate(value, value - margin, value + margin, 0)
