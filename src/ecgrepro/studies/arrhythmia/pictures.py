"""The figures that only this study has."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from sklearn.manifold import TSNE

from ecgrepro.datasets.dataset import Dataset
from ecgrepro.report import figures
from ecgrepro.signals.noise import KINDS
from ecgrepro.studies.arrhythmia.plan import CLASSES

TSNE_PER_CLASS = 300


def _plain_log_ticks(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())


def class_counts(series: Mapping[str, Sequence[int]]) -> Figure:
    """The first series is the published one."""
    figure, axes = figures.grid(1, 1, 3.0)
    axis, width = axes[0, 0], 0.85 / len(series)
    for index, (name, counts) in enumerate(series.items()):
        colour = ("#999999", *figures.PALETTE)[index]
        bars = axis.bar(
            np.arange(len(CLASSES)) + (index - (len(series) - 1) / 2) * width, counts, width, label=name, color=colour
        )
        axis.bar_label(bars, fmt="{:,.0f}", fontsize=7.5)
    axis.set(yscale="log", ylabel="beats or windows (log scale)", ylim=(10, None))
    axis.set_xticks(range(len(CLASSES)), CLASSES)
    _plain_log_ticks(axis.yaxis)
    axis.legend()
    return figure


def embeddings(panels: Mapping[str, tuple[np.ndarray, pd.DataFrame]]) -> Figure:
    """Each panel is (features of all windows, test predictions)."""
    figure, axes = figures.grid(-(-len(panels) // 2), 2, 3.8)
    for axis, (title, (features, test)) in zip(axes.flat, panels.items(), strict=True):
        shown = test.sample(frac=1, random_state=0).groupby("label").head(TSNE_PER_CLASS)
        points = TSNE(perplexity=min(30, len(shown) / 4), random_state=0).fit_transform(features[shown["sample"]])
        for name in CLASSES:
            axis.scatter(*points[shown["label"] == name].T, s=9, linewidths=0, alpha=0.8, label=name)
        axis.set(title=title, xticks=[], yticks=[])
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=5, markerscale=2)
    return figure


def noise_examples(clean: Dataset, noisy: Dataset) -> Figure:
    figure, axes = figures.grid(1, len(KINDS), 2.3, sharey=True)
    time = np.arange(clean.x.shape[1]) / clean.meta["rate"]
    for axis, kind in zip(axes.flat, KINDS, strict=True):
        for row in np.flatnonzero(noisy.table["noise"] == kind)[:1]:
            axis.plot(time, noisy.x[row], color=figures.PALETTE[1], linewidth=0.8, label="with noise")
            axis.plot(time, clean.x[row], color="black", linewidth=0.9, label="recorded")
        axis.set(title=kind, xlabel="seconds")
    axes[0, 0].set_ylabel("mV")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def latencies(benchmark: Mapping[str, Any], devices: Sequence[Sequence[Any]]) -> Figure:
    figure, axes = figures.grid(1, 1, 3.4)
    axis, ours = axes[0, 0], benchmark["runtimes"]
    style = {"marker": ".", "markersize": 2, "markeredgecolor": figures.PALETTE[0]}
    axis.boxplot(
        [timing["latencies_ms"] for timing in ours],
        orientation="horizontal",
        whis=(1, 99),
        widths=0.6,
        flierprops=style,
    )
    for row, (*_, mean, deviation, _, _) in enumerate(devices, len(ours) + 1):
        axis.errorbar(mean, row, xerr=deviation, fmt="D", color=figures.PUBLISHED_COLOUR, markerfacecolor="white")
    names = [f"Measured: {timing['runtime']}" for timing in ours] + [
        f"Published: {name}, {kind}" for name, kind, *_ in devices
    ]
    axis.set_yticks(range(1, len(names) + 1), names)
    axis.set(xscale="log", xlabel="milliseconds a prediction (log scale)", ylim=(len(names) + 0.5, 0.5))
    _plain_log_ticks(axis.xaxis)
    return figure
