"""Draws our versions of Jahmunah et al.'s Figures 1 to 8."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Facts
from ecgrepro.report import diagram, figures
from ecgrepro.report.shared_figures import Drawn, confusions_by_protocol, learning_curves
from ecgrepro.studies.gabor.tables import NETWORKS


def _filter_outputs(kernels: np.ndarray, windows: Mapping[str, np.ndarray], rate: float) -> Figure:
    """Draw the output of each Gabor filter (rows) for an example window of each class (columns)."""
    figure, axes = figures.grid(len(kernels), len(windows), 0.8, sharex=True, sharey="row")
    for column, (name, window) in enumerate(windows.items()):
        for row, kernel in enumerate(kernels):
            output = np.correlate(window, kernel, "valid")
            axes[row, column].plot(np.arange(len(output)) / rate, output, linewidth=0.7)
            axes[row, 0].set_ylabel(f"filter {row + 1}")
        axes[0, column].set_title(name)
        axes[-1, column].set_xlabel("seconds")
    return figure


def _filters(kernels: np.ndarray) -> Figure:
    """Draw the kernel of each learned Gabor filter."""
    figure, axes = figures.grid(2, len(kernels) // 2, 1.6, sharex=True, sharey=True)
    for number, (axis, kernel) in enumerate(zip(axes.flat, kernels, strict=True), 1):
        axis.axhline(0, color="#CCCCCC", linewidth=0.8)
        axis.plot(kernel, "o-", markersize=3)
        axis.set_title(f"filter {number}")
    for axis in axes[-1]:
        axis.set_xlabel("tap (1 ms apart)")
    return figure


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    dataset = evidence.dataset("windows")
    rate = dataset.meta["rate"]
    examples = {f"{row['label']}: {row['database']} {row['record']}": (x, rate) for row, x in dataset.typical()}
    yield "figure1", figures.traces(examples, "z-score", columns=len(examples))
    runs = {name: evidence.runs(network, "paper")[0] for network, name in NETWORKS.items()}
    yield "network", diagram.networks(evidence, runs)
    layers = evidence.training(runs["GaborCNN"])["layers"]
    kernels = np.array(next(layer["kernels"] for layer in layers if "kernels" in layer))
    yield "figure3", _filters(kernels)
    yield "figure4", _filter_outputs(kernels, {row["label"]: x for row, x in dataset.typical()}, rate)
    for number, (network, name) in enumerate(NETWORKS.items(), 5):
        yield f"figure{number}", confusions_by_protocol(evidence.by_protocol(network), paper)
        yield f"figure{number + 2}", learning_curves(evidence, {network: name})
