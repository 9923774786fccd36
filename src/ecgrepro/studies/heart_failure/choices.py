"""The paper's search over batch size and epochs, and its analysis of the spread across draws."""

import numpy as np

from ecgrepro.evaluation import paired
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.report import conclusions, figures, paper_tables, sections
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.summary import change_in_words
from ecgrepro.report.tables import PUBLISHED, measured
from ecgrepro.studies.heart_failure.terms import EQUAL, MODELS

THEIR_CHOICE = (64, 30)  # batch size, epochs


def search(page: Page, results: Results) -> None:
    """A network's first epochs do not depend on how many follow, so one training a batch size gives its whole row."""
    if not (runs := results.runs("search", "paper")):
        return
    settings, trained = results.settings.search, [results.training(run)["candidates"] for run in runs]
    curves = {
        size: 100 * np.array([[epoch["validation_accuracy"] for epoch in draw[index]["history"]] for draw in trained])
        for index, size in enumerate(settings.batch_sizes)
    }
    points = {(size, epochs): own[:, epochs - 1] for size, own in curves.items() for epochs in sorted(settings.epochs)}
    rows: paper_tables.Rows = [
        {"Batch size": size}
        | {("Epochs", str(epochs)): float(own.mean()) for (other, epochs), own in points.items() if other == size}
        for size in curves
    ]
    note = (
        f"Percent of the validation subjects' windows, averaged over {len(runs)} draws. The paper prints no grid. "
        "Every other result keeps its choice, batches of 64 for 30 epochs, whatever wins here."
    )
    page.section("Batch size and epochs")
    page.table("search", "The search over batch size and epochs", rows, note)
    figure, axes = figures.grid(1, 1, 2.8, 6.5)
    for size, own in curves.items():
        axes[0, 0].plot(np.arange(own.shape[1]) + 1, own.mean(axis=0), label=f"batches of {size}", linewidth=1.1)
    axes[0, 0].set(xlabel="epoch", ylabel="validation accuracy (%)")
    axes[0, 0].locator_params(axis="x", integer=True)
    figure.legend(loc="outside right center")
    page.figure("search_curves", "The search over batch size, epoch by epoch", figure)
    if THEIR_CHOICE in points and len(runs) > 1:
        size, epochs = best = max(points, key=lambda point: points[point].mean())
        lead = change_in_words(paired.mean_over_runs(points[best] - points[THEIR_CHOICE]))
        page.findings.append(
            "The search on validation subjects picks the paper's batch size and epochs."
            if best == THEIR_CHOICE
            else f"The search on validation subjects picks batches of {size} for {epochs} epochs: {lead} on the "
            "paper's choice, though the best of many is flattered by chance."
        )


def without_worst(draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The paper drops the draw on which both models do worst. Each array is draws × metrics, accuracy first."""
    worst = int(np.argmin(sum(own[:, 0] for own in draws.values())))
    return {label: np.delete(own, worst, axis=0) for label, own in draws.items()}


def _steadiness(kept: dict[str, np.ndarray]) -> Estimate:
    """Brown and Forsythe's measure, paired by draw: how much further the CNN's accuracy strays from its median."""
    cnn, hybrid = (np.abs(own[:, 0] - np.median(own[:, 0])) for own in kept.values())
    return paired.mean_over_runs(cnn - hybrid)


def spread(page: Page, results: Results) -> None:
    scores = {label: sections.both(results, "cnn", model).get("paper") for label, (model, _) in MODELS.items()}
    ours = {
        label: np.array(paper_tables.by_run(EQUAL, own.weighing("subjects"))) for label, own in scores.items() if own
    }
    if len(ours["CNN"]) < 2:
        return
    theirs = {label: np.array(page.paper[f"table{number}"]["folds"]) for label, (_, number) in MODELS.items()}
    rows: paper_tables.Rows = []
    for which, cut in (("All", dict), ("Without the worst", without_worst)):
        for label in ours:
            for name, statistic in (("Mean", np.mean), ("SD", lambda own: np.std(own, ddof=1))):
                rows.append({"Draws": which, "Model": label, "Statistic": name})
                for group, draws in ((PUBLISHED, cut(theirs)[label]), (measured("paper"), cut(ours)[label])):
                    for metric, values in zip(EQUAL, draws.T, strict=True):
                        rows[-1][group, metric] = f"{statistic(values):.2f}" if len(values) > 1 else None
    note = (
        "Percent. The published side is worked out from the printed draws, and gives the SDs of the paper's text. "
        "Dropping the worst draw is the paper's analysis; it flatters both models."
    )
    page.section("Spread across draws")
    page.table("spread", "Mean and standard deviation across draws", rows, note)
    if len(kept := without_worst(ours)) == len(MODELS) and len(kept["CNN"]) > 2:
        less, (cnn, hybrid) = _steadiness(kept), (own[:, 0].std(ddof=1) for own in kept.values())
        evidence = (
            f"Without the worst draw, the SD of accuracy is {hybrid:.1f} points with the SVM and {cnn:.1f} without. A "
            f"draw lies {less.value:.1f} points nearer the median ({less.low:.1f} to {less.high:.1f}), paired."
        )
        judgement = conclusions.judge_change(page, less, (0, 0), [own for own in scores.values() if own])
        conclusions.conclude(page, "The CNN-SVM varies less from draw to draw.", evidence, judgement)
