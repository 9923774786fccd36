"""How far the mean of ten random draws of subjects, which is the paper's score, moves with the luck of those draws."""

import numpy as np

from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import Metric

THE_PAPERS_DRAWS = 10
RESAMPLES = 100_000
BIN_POINTS = 0.1


def ten_draw_means(accuracies: np.ndarray) -> np.ndarray:
    """Return the means of many sets of ten, resampled with replacement from the accuracies of our own draws."""
    return np.random.default_rng(0).choice(accuracies, (RESAMPLES, THE_PAPERS_DRAWS)).mean(axis=1)


def judge_ten_draw_means(judge: Judge, metric: Metric, published: float) -> None:
    """Place the published score among those means. It takes more draws than the paper's to show their spread."""
    scores = judge.evidence.scores_of(judge.evidence.first_trainings("cnn", "paper"))
    assert scores
    if scores.trainings <= THE_PAPERS_DRAWS:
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
        first_ten=accuracies[:THE_PAPERS_DRAWS].mean(),
        range=np.percentile(means, [2.5, 97.5]),
        share_that_reach=100 * (means >= published).mean(),
        edges=edges,
        percents=100 * np.histogram(means, edges)[0] / RESAMPLES,
    )
