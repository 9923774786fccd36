"""Tables 3 to 5: three networks on nine image sets."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.facts import PUBLISHED, Mark, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.paper_tables import Line
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import ACCURACY, Metric
from ecgrepro.evaluation.significance import wilcoxon
from ecgrepro.studies.scalogram.measures import NETWORKS, grid_runs, grid_scores, metrics_of, unlike_the_papers

RIVALS = {"alexnet": "3", "squeezenet": "4"}  # and their tables
Cells = Sequence[Estimate | Mark]


def _values(cells: Cells) -> list[float | None]:
    return [cell.value if isinstance(cell, Estimate) else None for cell in cells]


def _against(judge: Judge, rival: str, ours: Mapping[str, Cells]) -> dict[str, int]:
    """Returns in how many sets the CNN leads, of those in which the two differ."""
    pair = (rival, "cnn")
    printed = judge.paper["grid"]
    rows = [
        {"Images": cell}
        | paper_tables.side_by_side(
            [NETWORKS[one] for one in pair], [theirs[one] for one in pair], [ours[one][index] for one in pair]
        )
        for index, (cell, theirs) in enumerate(printed.items())
    ]
    run = pd.DataFrame({one: _values(ours[one]) for one in pair}, dtype=float).dropna()
    test = wilcoxon(run[rival], run["cnn"])
    for name in ("z", "p"):
        theirs = f"{judge.paper['wilcoxon'][rival][name]:.3f}"
        own = f"{getattr(test, name):.3f}" if test.pairs else None
        rows.append({"Images": f"Wilcoxon {name}", (PUBLISHED, "CNN"): theirs, (measured("paper"), "CNN"): own})
    judge.table(f"table{RIVALS[rival]}", rows)
    return {
        "ahead": ((run["cnn"] - run[rival]).round(6) > 0).sum(),
        "unequal": test.pairs,
        "published_ahead": sum(cell["cnn"] > cell[rival] for cell in printed.values()),
        "published_unequal": sum(cell["cnn"] != cell[rival] for cell in printed.values()),
    }


def _by_class(judge: Judge, differences: Mapping[str, list[Difference]]) -> None:
    lines = []
    for case, by_class in judge.paper["table5"].items():
        cell, network = case.split("_")
        scores = {"paper": grid_scores(judge.evidence, [cell], network)}
        name = f"{NETWORKS[network]} {cell}"
        for of, (precision, specificity, sensitivity, f1, _) in by_class.items():  # as printed, two columns are swapped
            metrics = {title: metric for title, metric in metrics_of(of).items() if metric != ACCURACY}
            metrics["Specificity"] = Metric("specificity", of, judged=False)
            printed = [sensitivity, specificity, precision, f1]
            lines.append(Line({"Model": name, "Class": of}, name, metrics, printed, scores, differences[network]))
    judge.table("table5", paper_tables.compared(judge, "5", lines))


def networks_on_each_set(judge: Judge) -> None:
    evidence = judge.evidence
    printed = judge.paper["grid"]
    ours: dict[str, list[Estimate | Mark]] = {network: [] for network in NETWORKS}
    differences = {}
    sizes = {}
    for network, name in NETWORKS.items():
        run = next(iter(grid_runs(evidence, printed, network)), None)
        differences[network] = unlike_the_papers(evidence, run, network)
        if run:
            width = run.fit.network.options.get("width", 1)
            sizes[network] = {
                "width": 100 * width,
                "epochs": run.fit.candidates[0].epochs,
                "experiment": run.experiment,
            }
        for cell, theirs in printed.items():
            scores = grid_scores(evidence, [cell], network)
            table = RIVALS.get(network, "3")
            ours[network].append(
                judge.score(
                    table, f"{name} {cell}", "paper", ACCURACY, float(theirs[network]), scores, differences[network]
                )
            )
    judge.found(
        "grid",
        leads={rival: _against(judge, rival, ours) for rival in RIVALS},
        accuracies={network: _values(cells) for network, cells in ours.items()},
        differences=differences,
        sizes=sizes,
    )
    _by_class(judge, differences)
