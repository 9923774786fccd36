"""Tables 3 to 5a and Figures 1 to 4: the cohort, the networks and the learned filters."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ecgrepro.report import diagram, figures, paper_tables
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.tables import PUBLISHED

NETWORKS = {"cnn": "CNN", "gabor_cnn": "GaborCNN"}
UNLISTED_LAYERS = ("InputLayer", "ReLU", "Flatten")


def cohort(page: Page, results: Results) -> None:
    dataset = results.dataset("windows")
    groups = dataset.table.groupby(["label", "database"])["subject"]
    windows, subjects = groups.size(), groups.nunique()
    rows = [
        {
            "Class": label,
            "Database": database,
            (PUBLISHED, "Windows"): count,
            ("Measured", "Windows"): int(windows.get((label, database), 0)),
            ("Measured", "Subjects"): int(subjects.get((label, database), 0)),
        }
        for label, database, count in page.paper["table3"]
    ]
    page.section("Cohort and networks")
    page.table("table3", "Table 3. Windows in each class", rows)
    examples = {
        f"{name}: {dataset.table['database'][row]} {dataset.table['record'][row]}": (
            dataset.x[row],
            dataset.meta["rate"],
        )
        for name, row in results.examples("windows").items()
    }
    page.figure(
        "figure1", "Figure 1. A window of each class", figures.traces(examples, "z-score", columns=len(examples))
    )
    built_runs = {name: results.runs(network, "paper")[0] for network, name in NETWORKS.items()}
    diagram.networks(page, "Figure 2. The two networks", built_runs)
    for column, (number, (network, name)) in enumerate(zip(("4", "5a"), NETWORKS.items(), strict=True)):
        built = [
            layer
            for layer in results.training(results.runs(network, "paper")[0])["layers"]
            if layer["kind"] not in UNLISTED_LAYERS
        ]
        rows = [
            paper_tables.layer_row(
                layer["kind"], {"Output": paper_tables.shape(shape), "Parameters": counts[column]}, layer
            )
            for (_, shape, *counts), layer in zip(page.paper["layers"], built, strict=True)
        ]
        page.table(
            f"table{number}",
            f"Table {number}. Layers of the {name}",
            rows,
            "The last layer has one unit for each class present.",
        )


def _filter_outputs(kernels: np.ndarray, windows: Mapping[str, np.ndarray], rate: float) -> Figure:
    figure, axes = figures.grid(len(kernels), len(windows), 0.8, sharex=True, sharey="row")
    for column, (name, window) in enumerate(windows.items()):
        for row, kernel in enumerate(kernels):
            output = np.correlate(window, kernel, "valid")
            axes[row, column].plot(np.arange(len(output)) / rate, output, linewidth=0.7)
            axes[row, 0].set_ylabel(f"filter {row + 1}")
        axes[0, column].set_title(name)
        axes[-1, column].set_xlabel("seconds")
    return figure


def filters(page: Page, results: Results) -> None:
    layers = results.training(results.runs("gabor_cnn", "paper")[0])["layers"]
    kernels, dataset = (
        np.array(next(layer["kernels"] for layer in layers if "kernels" in layer)),
        results.dataset("windows"),
    )
    figure, axes = figures.grid(2, len(kernels) // 2, 1.6, sharex=True, sharey=True)
    for number, (axis, kernel) in enumerate(zip(axes.flat, kernels, strict=True), 1):
        axis.axhline(0, color="#CCCCCC", linewidth=0.8)
        axis.plot(kernel, "o-", markersize=3)
        axis.set(title=f"filter {number}", xlabel="tap (1 ms apart)" * (number > len(kernels) // 2))
    page.section("The Gabor layer")
    note = "From the first fold of the paper protocol. They start half an octave apart."
    page.figure("figure3", "Figure 3. Learned Gabor filters", figure, note)
    windows = {name: dataset.x[row] for name, row in results.examples("windows").items()}
    page.figure(
        "figure4",
        "Figure 4. Their outputs",
        _filter_outputs(kernels, windows, dataset.meta["rate"]),
        "For the windows of Figure 1, before the ReLU.",
    )
