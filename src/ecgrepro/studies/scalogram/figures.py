"""Draws our versions of Ozaltin and Yeniay's Figures 1 and 3 to 10, and examples of calibration pulses."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ecgrepro.analysis.evidence.reading import Evidence, Samples
from ecgrepro.analysis.facts import Facts
from ecgrepro.report import diagram, figures
from ecgrepro.report.shared_figures import Drawn, confusions_by_protocol, learning_curves
from ecgrepro.signals.timefrequency import render
from ecgrepro.studies.scalogram.calibration import WINDOWS
from ecgrepro.studies.scalogram.measures import BY_IMAGE, BY_SUBJECT, NETWORKS, headline_scores
from ecgrepro.studies.scalogram.plan import STFT
from ecgrepro.studies.scalogram.settings import LENGTHS, WAVELETS


def image_grid(panels: Mapping[str, np.ndarray], columns: int) -> Figure:
    """Draw images in a grid, each under its title."""
    figure, axes = figures.grid(len(panels) // columns, columns, 2.3, 2.3 * columns)
    for axis, (title, image) in zip(axes.flat, panels.items(), strict=True):
        axis.imshow(image)
        axis.set_title(title)
        axis.set_axis_off()
    return figure


def grid_bars(cells: Sequence[str], panels: Mapping[str, Mapping[str, Sequence[float | None]]]) -> Figure:
    """Draw the accuracy on each image set as grouped bars, by panel and series. A value of None is marked "not run"."""
    figure, axes = figures.grid(len(panels), 1, 2.4, sharex=True)
    for axis, (title, series) in zip(axes.flat, panels.items(), strict=True):
        width = 0.8 / len(series)
        for index, (name, values) in enumerate(series.items()):
            positions = np.arange(len(cells)) + (index - (len(series) - 1) / 2) * width
            colour = "#999999" if name == "published" else figures.PALETTE[index - ("published" in series)]
            bars = axis.bar(positions, [value or 0 for value in values], width, label=name, color=colour)
            axis.bar_label(
                bars,
                ["not run" if value is None else f"{value:.1f}" for value in values],
                fontsize=7.5,
                rotation=90,
                padding=2,
            )
        axis.set(title=title, ylabel="accuracy (%)", ylim=(0, 120), yticks=range(0, 101, 25))
        axis.set_xticks(range(len(cells)), cells)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def calibration_examples(windows: Samples) -> Figure:
    """Draw some windows of calibration pulses beside an ECG window of the same class, each above its scalogram."""
    rows = windows.table.iloc[windows.excerpts["calibration_example_rows"]]
    examples = zip(rows["record"], windows.excerpts["calibration_examples"], strict=True)
    panels = {f"Calibration pulses, record {record}": x for record, x in examples}
    panels |= {f"ECG, record {row['record']}": x for row, x in windows.typical() if row["label"] in set(rows["label"])}
    figure, axes = figures.grid(2, len(panels), 2.2)
    for (trace, image), (title, x) in zip(axes.T, panels.items(), strict=True):
        trace.plot(np.arange(len(x)) / windows.meta["rate"], x, color="black", linewidth=0.8)
        trace.set(xlabel="seconds", yticks=[], xmargin=0)
        trace.set_title(title, fontsize=9)
        image.imshow(render(x[None], "amor")[0], aspect="auto")
        image.set_axis_off()
    return figure


def _confusion_figures(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the confusion matrices of the CNN-SVM, and of the CNN on PTB and on each image folder."""
    hybrid = headline_scores(evidence, "svm_pool7")
    if hybrid["paper"]:
        yield "figure9", confusions_by_protocol(hybrid, paper)
    if ptb := evidence.by_protocol("ptb_cnn_80_20") | evidence.by_protocol("ptb_cnn_subjects"):
        yield "confusion_ptb", confusions_by_protocol(ptb, paper)
    for name in facts.found["folders"]:
        scores = evidence.by_protocol(f"folder_{name}_cnn_80_20")["paper"]
        yield "figure10" if name == "cifar_10" else f"confusion_folder_{name}", figures.large_confusion(scores)


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    scalograms = {
        f"{wavelet}, {length} samples": evidence.dataset(f"{wavelet}{length}").excerpts["first"]
        for wavelet in WAVELETS
        for length in LENGTHS
    }
    yield "figure1", image_grid(scalograms, len(LENGTHS))
    if facts.found.get("calibration", {}).get("wholly"):
        yield "calibration_examples", calibration_examples(evidence.dataset(WINDOWS))
    spectrograms = {row["label"]: image for row, image in evidence.dataset(STFT).typical()}
    yield "figure3", image_grid(spectrograms, len(spectrograms))
    yield "network", diagram.networks(evidence, {"CNN": evidence.runs(BY_IMAGE, "paper")[0]})
    cells = list(paper["grid"])
    published = {name: [paper["grid"][cell][network] for cell in cells] for network, name in NETWORKS.items()}
    ours = {name: facts.found["grid"]["accuracies"][network] for network, name in NETWORKS.items()}
    yield "figure6", grid_bars(cells, {"Published": published, "Measured": ours})
    yield "figure7", grid_bars(cells, {"CNN": {"published": published["CNN"], "measured": ours["CNN"]}})
    yield "figure8", learning_curves(evidence, {BY_IMAGE: "CNN", BY_SUBJECT: "CNN"})
    yield from _confusion_figures(facts, evidence, paper)
