"""Repeats the paper's search over batch size and epochs, and its analysis of the spread across draws of subjects."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.facts import PUBLISHED, Row, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.intervals import mean_of_runs
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores

PUBLISHED_CHOICE = (64, 30)  # batch size, epochs
Draws = dict[str, np.ndarray]  # for each model, an array of draws × metrics, with accuracy as the first metric


def judge_search(judge: Judge) -> None:
    """Record the validation accuracy at each batch size and number of epochs, and compare the best with the paper's.

    A network's early epochs do not depend on how many follow, so one training run for each batch size fills its row.
    """
    runs = judge.evidence.runs("search", "paper")
    if not runs:
        return
    grid = judge.evidence.settings["search"]
    trained = [judge.evidence.training(run)["candidates"] for run in runs]
    curves = {
        size: 100 * np.array([[epoch["validation_accuracy"] for epoch in draw[index]["history"]] for draw in trained])
        for index, size in enumerate(grid["batch_sizes"])
    }
    points = {
        (size, epochs): curve[:, epochs - 1] for size, curve in curves.items() for epochs in sorted(grid["epochs"])
    }
    rows: dict[int, Row] = {size: {"Batch size": size} for size in curves}
    for (size, epochs), accuracies in points.items():
        rows[size]["Epochs", str(epochs)] = accuracies.mean()
    judge.table("search", list(rows.values()))
    judge.found("search", draws=len(runs), curves={size: curve.mean(axis=0) for size, curve in curves.items()})
    if PUBLISHED_CHOICE in points and len(runs) > 1:
        best = max(points, key=lambda point: points[point].mean())
        lead = mean_of_runs(points[best] - points[PUBLISHED_CHOICE])
        judge.found("best_point", batch_size=best[0], epochs=best[1], is_theirs=best == PUBLISHED_CHOICE, lead=lead)


def without_worst_draw(draws: Draws) -> Draws:
    """Return the scores without the draw whose accuracy, summed over the models, is lowest. The paper drops it too."""
    worst = int(np.argmin(sum(scores[:, 0] for scores in draws.values())))
    return {name: np.delete(scores, worst, axis=0) for name, scores in draws.items()}


def _spread_rows(draws_label: str, published: Draws, ours: Draws, metrics: Mapping[str, Metric]) -> list[Row]:
    """Return table rows with each model's mean and standard deviation across draws, published and measured."""
    rows = []
    for name in ours:
        mean: Row = {"Draws": draws_label, "Model": name, "Statistic": "Mean"}
        deviation = mean | {"Statistic": "SD"}
        for group, draws in ((PUBLISHED, published[name]), (measured("paper"), ours[name])):
            for metric, values in zip(metrics, draws.T, strict=True):
                mean[group, metric] = values.mean()
                deviation[group, metric] = values.std(ddof=1) if len(values) > 1 else None
        rows += [mean, deviation]
    return rows


def judge_spread(
    judge: Judge, printed: Mapping[str, Any], scores: Mapping[str, Scores], metrics: Mapping[str, Metric]
) -> None:
    """Tabulate the spread of the scores across draws, and judge the claim that the CNN-SVM varies less than the CNN."""
    published = {name: np.array(folds) for name, folds in printed.items()}
    ours = {name: np.array(paper_tables.by_run(metrics, model_scores)) for name, model_scores in scores.items()}
    kept = without_worst_draw(ours)
    if len(kept["CNN"]):
        rows = _spread_rows("All", published, ours, metrics)
        judge.table("spread", rows + _spread_rows("Without the worst", without_worst_draw(published), kept, metrics))
    if "CNN-SVM" not in kept or len(kept["CNN"]) < 3:
        judge.not_run("svm_varies_less")
        return
    # This is Brown and Forsythe's measure, paired by draw: how much further the CNN's accuracy lies from its median
    # than the CNN-SVM's does.
    cnn = kept["CNN"][:, 0]
    hybrid = kept["CNN-SVM"][:, 0]
    reduction = mean_of_runs(np.abs(cnn - np.median(cnn)) - np.abs(hybrid - np.median(hybrid)))
    judge.claim_gain("svm_varies_less", reduction, [hybrid.std(ddof=1), cnn.std(ddof=1)], judge.differences_of("cnn"))
