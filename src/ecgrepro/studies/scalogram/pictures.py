"""The figures that only this study has."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ecgrepro.report import figures


def images(panels: Mapping[str, np.ndarray], columns: int) -> Figure:
    figure, axes = figures.grid(len(panels) // columns, columns, 2.3, 2.3 * columns)
    for axis, (title, image) in zip(axes.flat, panels.items(), strict=True):
        axis.imshow(image)
        axis.set_title(title)
        axis.set_axis_off()
    return figure


def grid_bars(cells: Sequence[str], panels: Mapping[str, Mapping[str, Sequence[float | None]]]) -> Figure:
    """Accuracy in each cell of the grid, by panel and series. None was not run."""
    figure, axes = figures.grid(len(panels), 1, 2.4, sharex=True)
    for axis, (title, series) in zip(axes.flat, panels.items(), strict=True):
        width = 0.8 / len(series)
        for index, (name, values) in enumerate(series.items()):
            places = np.arange(len(cells)) + (index - (len(series) - 1) / 2) * width
            colour = "#999999" if name == "published" else figures.PALETTE[index - ("published" in series)]
            bars = axis.bar(places, [value or 0 for value in values], width, label=name, color=colour)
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
