"""The paper's search over batch size and epochs, and its analysis of the spread across draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.facts import PUBLISHED, Row, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.intervals import mean_of_runs
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores

THEIR_CHOICE = (64, 30)  # batch size, epochs
Draws = dict[str, np.ndarray]  # by model: draws × metrics, accuracy first


def search(judge: Judge) -> None:
    """A network's first epochs do not depend on how many follow, so one training a batch size gives its whole row."""
    runs = judge.evidence.runs("search", "paper")
    if not runs:
        return
    grid = judge.evidence.settings["search"]
    trained = [judge.evidence.training(run)["candidates"] for run in runs]
    curves = {
        size: 100 * np.array([[epoch["validation_accuracy"] for epoch in draw[index]["history"]] for draw in trained])
        for index, size in enumerate(grid["batch_sizes"])
    }
    points = {(size, epochs): own[:, epochs - 1] for size, own in curves.items() for epochs in sorted(grid["epochs"])}
    rows: dict[int, Row] = {size: {"Batch size": size} for size in curves}
    for (size, epochs), accuracies in points.items():
        rows[size]["Epochs", str(epochs)] = accuracies.mean()
    judge.table("search", list(rows.values()))
    judge.found("search", draws=len(runs), curves={size: own.mean(axis=0) for size, own in curves.items()})
    if THEIR_CHOICE in points and len(runs) > 1:
        best = max(points, key=lambda point: points[point].mean())
        lead = mean_of_runs(points[best] - points[THEIR_CHOICE])
        judge.found("best_point", batch_size=best[0], epochs=best[1], is_theirs=best == THEIR_CHOICE, lead=lead)


def without_worst(draws: Draws) -> Draws:
    """The paper drops the draw on which both models do worst."""
    worst = int(np.argmin(sum(own[:, 0] for own in draws.values())))
    return {name: np.delete(own, worst, axis=0) for name, own in draws.items()}


def _spread_rows(which: str, theirs: Draws, ours: Draws, metrics: Mapping[str, Metric]) -> list[Row]:
    rows = []
    for name in ours:
        mean: Row = {"Draws": which, "Model": name, "Statistic": "Mean"}
        deviation = mean | {"Statistic": "SD"}
        for group, draws in ((PUBLISHED, theirs[name]), (measured("paper"), ours[name])):
            for metric, values in zip(metrics, draws.T, strict=True):
                mean[group, metric] = values.mean()
                deviation[group, metric] = values.std(ddof=1) if len(values) > 1 else None
        rows += [mean, deviation]
    return rows


def spread(
    judge: Judge, printed: Mapping[str, Any], scores: Mapping[str, Scores], metrics: Mapping[str, Metric]
) -> None:
    theirs = {name: np.array(folds) for name, folds in printed.items()}
    ours = {name: np.array(paper_tables.by_run(metrics, own)) for name, own in scores.items()}
    kept = without_worst(ours)
    if len(kept["CNN"]):
        rows = _spread_rows("All", theirs, ours, metrics)
        judge.table("spread", rows + _spread_rows("Without the worst", without_worst(theirs), kept, metrics))
    if "CNN-SVM" not in kept or len(kept["CNN"]) < 3:
        judge.not_run("svm_varies_less")
        return
    # Brown and Forsythe's measure, paired by draw: how much further the CNN's accuracy strays from its median.
    cnn = kept["CNN"][:, 0]
    hybrid = kept["CNN-SVM"][:, 0]
    less = mean_of_runs(np.abs(cnn - np.median(cnn)) - np.abs(hybrid - np.median(hybrid)))
    judge.claim_gain("svm_varies_less", less, [hybrid.std(ddof=1), cnn.std(ddof=1)], judge.differences_of("cnn"))
