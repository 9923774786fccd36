"""Rebuilds Ozaltin and Yeniay's Tables 3 to 5, which compare three networks on a grid of nine image sets."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.facts import PUBLISHED, Mark, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.paper_tables import PaperRow
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import ACCURACY, Metric
from ecgrepro.evaluation.significance import wilcoxon
from ecgrepro.studies.scalogram.measures import NETWORKS, differences_from_paper, grid_runs, grid_scores, metrics_of

COMPARISON_TABLES = {"alexnet": "3", "squeezenet": "4"}  # the table in which the paper compares each with its CNN
Cells = Sequence[Estimate | Mark]


def _values(cells: Cells) -> list[float | None]:
    return [cell.value if isinstance(cell, Estimate) else None for cell in cells]


def _compare_with_cnn(judge: Judge, other_network: str, ours: Mapping[str, Cells]) -> dict[str, int]:
    """Rebuild the table that compares the CNN with another network, with its Wilcoxon test.

    Return the number of image sets on which the two differ, and on which the CNN leads, both measured and published.
    """
    pair = (other_network, "cnn")
    printed = judge.paper["grid"]
    rows = [
        {"Images": cell}
        | paper_tables.side_by_side(
            [NETWORKS[network] for network in pair],
            [published[network] for network in pair],
            [ours[network][index] for network in pair],
        )
        for index, (cell, published) in enumerate(printed.items())
    ]
    accuracies = pd.DataFrame({network: _values(ours[network]) for network in pair}, dtype=float).dropna()
    test = wilcoxon(accuracies[other_network], accuracies["cnn"])
    for name in ("z", "p"):
        published = f"{judge.paper['wilcoxon'][other_network][name]:.3f}"
        statistic = f"{getattr(test, name):.3f}" if test.pairs else None
        rows.append(
            {"Images": f"Wilcoxon {name}", (PUBLISHED, "CNN"): published, (measured("paper"), "CNN"): statistic}
        )
    judge.table(f"table{COMPARISON_TABLES[other_network]}", rows)
    return {
        "ahead": ((accuracies["cnn"] - accuracies[other_network]).round(6) > 0).sum(),
        "unequal": test.pairs,
        "published_ahead": sum(cell["cnn"] > cell[other_network] for cell in printed.values()),
        "published_unequal": sum(cell["cnn"] != cell[other_network] for cell in printed.values()),
    }


def _tabulate_class_scores(judge: Judge, differences: Mapping[str, list[Difference]]) -> None:
    """Rebuild Table 5, which gives the scores for each class."""
    lines = []
    for case, by_class in judge.paper["table5"].items():
        cell, network = case.split("_")
        scores = {"paper": grid_scores(judge.evidence, [cell], network)}
        name = f"{NETWORKS[network]} {cell}"
        # The paper prints its sensitivity and precision columns swapped, so they are read in the other order.
        for label, (precision, specificity, sensitivity, f1, _) in by_class.items():
            metrics = {title: metric for title, metric in metrics_of(label).items() if metric != ACCURACY}
            metrics["Specificity"] = Metric("specificity", label, judged=False)
            printed = [sensitivity, specificity, precision, f1]
            lines.append(
                PaperRow({"Model": name, "Class": label}, name, metrics, printed, scores, differences[network])
            )
    judge.table("table5", paper_tables.comparison_rows(judge, "5", lines))


def judge_grid(judge: Judge) -> None:
    """Score each network on each image set, and rebuild Tables 3 to 5."""
    evidence = judge.evidence
    printed = judge.paper["grid"]
    ours: dict[str, list[Estimate | Mark]] = {network: [] for network in NETWORKS}
    differences = {}
    sizes = {}
    for network, name in NETWORKS.items():
        run = next(iter(grid_runs(evidence, printed, network)), None)
        differences[network] = differences_from_paper(evidence, run, network)
        if run:
            width = run.fit.network.options.get("width", 1)
            sizes[network] = {
                "width": 100 * width,
                "epochs": run.fit.candidates[0].epochs,
                "experiment": run.experiment,
            }
        for cell, published in printed.items():
            scores = grid_scores(evidence, [cell], network)
            table = COMPARISON_TABLES.get(network, "3")
            ours[network].append(
                judge.score(
                    table, f"{name} {cell}", "paper", ACCURACY, float(published[network]), scores, differences[network]
                )
            )
    judge.found(
        "grid",
        leads={other_network: _compare_with_cnn(judge, other_network, ours) for other_network in COMPARISON_TABLES},
        accuracies={network: _values(cells) for network, cells in ours.items()},
        differences=differences,
        sizes=sizes,
    )
    _tabulate_class_scores(judge, differences)
