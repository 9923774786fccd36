"""Estimates how much the paper's score, a mean over ten random draws of subjects, varies by chance."""

import numpy as np

from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import Metric

PUBLISHED_DRAW_COUNT = 10
RESAMPLES = 100_000
BIN_POINTS = 0.1


def ten_draw_means(accuracies: np.ndarray) -> np.ndarray:
    """Return the means of many sets of ten accuracies, resampled with replacement from those of our own draws."""
    return np.random.default_rng(0).choice(accuracies, (RESAMPLES, PUBLISHED_DRAW_COUNT)).mean(axis=1)


def judge_ten_draw_means(judge: Judge, metric: Metric, published: float) -> None:
    """Record where the published score falls among the resampled means of ten draws.

    Nothing is recorded unless we ran more draws than the paper's ten, since fewer cannot show the spread.
    """
    scores = judge.evidence.scores_of(judge.evidence.first_trainings("cnn", "paper"))
    assert scores
    if scores.trainings <= PUBLISHED_DRAW_COUNT:
        return
    accuracies = scores.weighing(metric.equal).by_training(metric.name, metric.of)
    means = ten_draw_means(accuracies).round(9)
    edges = np.arange(np.floor(means.min()), 100 + 1.5 * BIN_POINTS, BIN_POINTS).round(9)
    judge.found(
        "ten_draws",
        draws=len(accuracies),
        published=published,
        mean=accuracies.mean(),
        median_draw=np.median(accuracies),
        draws_that_reach=(accuracies >= published).sum(),
        first_ten=accuracies[:PUBLISHED_DRAW_COUNT].mean(),
        range=np.percentile(means, [2.5, 97.5]),
        share_that_reach=100 * (means >= published).mean(),
        edges=edges,
        percents=100 * np.histogram(means, edges)[0] / RESAMPLES,
    )
