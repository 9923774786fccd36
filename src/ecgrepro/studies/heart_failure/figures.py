"""Draws our versions of Botros et al.'s Figures 1 to 3, and the study's additional figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Facts
from ecgrepro.report import diagram, figures
from ecgrepro.report.shared_figures import Drawn, confusions_by_protocol, learning_curves
from ecgrepro.studies.heart_failure.plan import DATABASE_OF


def _accuracy_by_subject(predictions: pd.DataFrame, trainings: int) -> Figure:
    """Draw a bar for each subject, with the percentage of their test windows that were predicted correctly."""
    marked = predictions.assign(right=predictions["label"] == predictions["predicted"])
    subjects = marked.groupby(["label", "record"])["right"].agg(["mean", "size"]).reset_index()
    figure, axes = figures.grid(1, 1, 3.0)
    colours = dict(zip(DATABASE_OF, figures.PALETTE, strict=False))
    names = [
        f"{record} ({size // trainings})" for record, size in zip(subjects["record"], subjects["size"], strict=True)
    ]
    axes[0, 0].bar(names, 100 * subjects["mean"], color=subjects["label"].map(colours))
    axes[0, 0].set(ylabel="windows called rightly (%)", xlabel="subject (test windows)", xmargin=0.01, ylim=(0, 100))
    axes[0, 0].tick_params(axis="x", rotation=90)
    patches = [Patch(color=colour, label=name.replace("_", " ")) for name, colour in colours.items()]
    figure.legend(handles=patches, loc="outside upper right", ncols=2)
    return figure


def _search_curves(curves: Mapping[int, list[float]]) -> Figure:
    """Draw validation accuracy against epoch, with a line for each batch size."""
    figure, axes = figures.grid(1, 1, 2.8, 6.5)
    for size, accuracies in curves.items():
        axes[0, 0].plot(np.arange(len(accuracies)) + 1, accuracies, label=f"batches of {size}", linewidth=1.1)
    axes[0, 0].set(xlabel="epoch", ylabel="validation accuracy (%)")
    axes[0, 0].locator_params(axis="x", integer=True)
    figure.legend(loc="outside right center")
    return figure


def _ten_draw_means(found: Mapping[str, Any]) -> Figure:
    """Draw a histogram of the resampled means of ten draws, with our mean and the published one marked."""
    figure, axes = figures.grid(1, 1, 2.8, 6.5)
    axis = axes[0, 0]
    axis.stairs(found["percents"], found["edges"], fill=True, color=figures.PALETTE[0], alpha=0.5)
    axis.axvline(found["mean"], color=figures.PALETTE[0], label=f"mean of our {found['draws']} draws")
    axis.axvline(found["published"], color=figures.PUBLISHED_COLOUR, linestyle="--", label="published mean of ten")
    axis.set(xlabel="mean accuracy of ten draws (%)", ylabel="share of resamples (%)")
    axis.legend(loc="upper left")
    return figure


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    windows = evidence.dataset("windows")
    strips = {
        f"{paper['classes'][row['label']].capitalize()}: {row['database']} {row['record']}, {rate:g} Hz": (raw, rate)
        for (row, _), (raw, rate) in zip(windows.typical(), windows.raw(), strict=True)
    }
    yield "figure1", figures.traces(strips, "mV (nominal)")
    yield "network", diagram.networks(evidence, {"CNN": evidence.runs("cnn", "paper")[0]})
    if "ten_draws" in facts.found:
        yield "ten_draws", _ten_draw_means(facts.found["ten_draws"])
    if "search" in facts.found:
        yield "search_curves", _search_curves(facts.found["search"]["curves"])
    scores = evidence.by_protocol("cnn")
    yield "subjects", _accuracy_by_subject(pd.concat(scores["patient"].frames), scores["patient"].trainings)
    yield "confusion", confusions_by_protocol(scores, paper)
    yield "curves", learning_curves(evidence, {"cnn": "CNN"})
