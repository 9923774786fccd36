"""Tables 3 to 5 and Figures 6 and 7: three networks on nine image sets."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.significance import wilcoxon
from ecgrepro.report import paper_tables
from ecgrepro.report.claims import ACCURACY, Metric
from ecgrepro.report.page import Page
from ecgrepro.report.paper_tables import Line
from ecgrepro.report.results import Results
from ecgrepro.report.tables import PUBLISHED, measured
from ecgrepro.studies.scalogram import pictures
from ecgrepro.studies.scalogram.plan import BEST
from ecgrepro.studies.scalogram.terms import (
    NETWORKS,
    first_split,
    metrics_of,
    side_experiment,
    sizes_in_words,
    unlike_the_papers,
)

RIVALS = {"alexnet": "3", "squeezenet": "4"}  # and their tables


def _cells(page: Page, results: Results, network: str) -> list[Estimate | str]:
    return [
        page.claim(
            RIVALS.get(network, "3"),
            f"{NETWORKS[network]} {cell}",
            "paper",
            ACCURACY,
            float(printed[network]),
            first_split(results, [cell], network),
            gaps=unlike_the_papers(results, network),
        )
        for cell, printed in page.paper["grid"].items()
    ]


def _values(cells: Sequence[Estimate | str]) -> list[float | None]:
    return [cell.value if isinstance(cell, Estimate) else None for cell in cells]


def _against(page: Page, rival: str, ours: Mapping[str, Sequence[Estimate | str]], unlike: str) -> None:
    pair, names = (rival, "cnn"), (NETWORKS[rival], "CNN")
    rows = [
        {"Images": cell}
        | paper_tables.side_by_side(names, [printed[one] for one in pair], [ours[one][index] for one in pair])
        for index, (cell, printed) in enumerate(page.paper["grid"].items())
    ]
    run = pd.DataFrame({one: _values(ours[one]) for one in pair}, dtype=float).dropna()
    test = wilcoxon(run[rival], run["cnn"])
    for name in ("z", "p"):
        theirs, own = page.paper["wilcoxon"][rival][name], f"{getattr(test, name):.3f}" if test.pairs else None
        rows.append(
            {"Images": f"Wilcoxon {name}", (PUBLISHED, "CNN"): f"{theirs:.3f}", (measured("paper"), "CNN"): own}
        )
    leads = [np.sign(cell["cnn"] - cell[rival]) for cell in page.paper["grid"].values() if cell["cnn"] != cell[rival]]
    note = (
        "Accuracy in percent on one 80:20 split. Wilcoxon's z does not say who leads: the CNN is ahead in "
        f"{((run['cnn'] - run[rival]).round(6) > 0).sum()} of our {test.pairs} unequal pairs, and in {leads.count(1)} "
        f"of the paper's {len(leads)}.{' Fewer than six cannot show a difference.' * (test.pairs < 6)} {unlike}"
    )
    page.table(f"table{RIVALS[rival]}", f"Table {RIVALS[rival]}. The CNN against {NETWORKS[rival]}", rows, note)


def _by_class(page: Page, results: Results) -> None:
    lines = []
    for case, by_class in page.paper["table5"].items():
        cell, network = case.split("_")
        scores, name = {"paper": first_split(results, [cell], network)}, f"{NETWORKS[network]} {cell}"
        for of, (precision, specificity, sensitivity, f1, _) in by_class.items():  # as printed, two columns are swapped
            metrics = {title: metric for title, metric in metrics_of(of).items() if metric != ACCURACY}
            metrics["Specificity"] = Metric("specificity", of, judged=False)
            printed = [sensitivity, specificity, precision, f1]
            lines.append(
                Line({"Model": name, "Class": of}, name, metrics, printed, scores, unlike_the_papers(results, network))
            )
    note = (
        "Percent, on one 80:20 split. Published sensitivity and precision are swapped back, and the published "
        "specificity is really a negative predictive value."
    )
    page.table("table5", "Table 5. Scores by class", paper_tables.compared(page, "5", lines), note)


def section(page: Page, results: Results) -> None:
    page.section("Wavelets, lengths and networks")
    grid, ours = page.paper["grid"], {network: _cells(page, results, network) for network in NETWORKS}
    unlike = {rival: " ".join(f"{gap.cause}." for gap in unlike_the_papers(results, rival)) for rival in RIVALS}
    for rival in RIVALS:
        _against(page, rival, ours, f"{sizes_in_words(results, 'cnn', rival)} {unlike[rival]}")
    theirs = {name: [printed[network] for printed in grid.values()] for network, name in NETWORKS.items()}
    values = {name: _values(ours[network]) for network, name in NETWORKS.items()}
    note = f"One 80:20 split each; Tables 3 and 4 have the intervals. {sizes_in_words(results, *NETWORKS)}"
    note = " ".join([note, *filter(None, unlike.values())])
    smaller = page.if_smaller(side_experiment(results, BEST, "80_20"))
    bars = pictures.grid_bars(list(grid), {PUBLISHED: theirs, "Measured": values})
    page.figure("figure6", "Figure 6. The three networks on each image set", bars, note + smaller)
    bars = pictures.grid_bars(list(grid), {"CNN": {"published": theirs["CNN"], "measured": values["CNN"]}})
    page.figure("figure7", "Figure 7. The CNN on each image set", bars, smaller.strip())
    _by_class(page, results)
