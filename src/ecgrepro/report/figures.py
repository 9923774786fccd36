"""The kinds of figure that studies share, and their common style."""

import io
import textwrap
from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator
from PIL import Image

from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.scores import Scores

# These are Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
PUBLISHED_COLOUR = "#555555"
WIDTH = 10.0

mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": 10,
        "font.size": 9,
        "legend.frameon": False,
        "text.parse_math": False,
    }
)


def grid(
    rows: int, columns: int, row_height: float, width: float = WIDTH, **sharing: bool | str
) -> tuple[Figure, np.ndarray]:
    """Return a new figure and a two-dimensional array of its axes. Sizes are in inches."""
    figure = Figure((width, rows * row_height + 0.3), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)  # type: ignore[call-overload]


def to_png(figure: Figure, stamp: str, alarming: bool) -> bytes:
    """Return a figure as PNG, with `stamp` in its corner. The stamp is red if `alarming` is True.

    Figures get copied out of reports, so the stamp on each one names its data.
    """
    colour = "#B00020" if alarming else "#666666"
    figure.text(1, -0.01, stamp, ha="right", va="top", fontsize=7.5, color=colour)
    drawn, file = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=130, bbox_inches="tight", transparent=False)
    # Figures are opaque, so dropping the alpha channel saves space in the published reports, which git keeps.
    with Image.open(drawn) as image:
        image.convert("RGB").save(file, "png", optimize=True, dpi=image.info["dpi"])
    return file.getvalue()


def line_with_intervals(axis: Axes, x: Sequence[float], estimates: Sequence[Estimate]) -> None:
    axis.vlines(x, [one.low for one in estimates], [one.high for one in estimates], color=PALETTE[0], alpha=0.5)
    axis.plot(x, [one.value for one in estimates], "o-", label="measured")


def _class_label(code: str, names: Mapping[str, str]) -> str:
    """Return a confusion matrix's row label: the class's name and its code, which explains the columns' codes too."""
    name = names.get(code, code)
    return code if name in (code, code.replace("_", " ")) else f"{textwrap.fill(name, 16)}\n{code}"


def traces(signals: Mapping[str, tuple[np.ndarray, float]], unit: str, columns: int = 1) -> Figure:
    """Draw one panel for each signal. `signals` maps a panel's title to its (samples, sampling rate)."""
    figure, axes = grid(-(-len(signals) // columns), columns, 2.0 if columns > 2 else 1.7)
    for axis, (title, (signal, rate)) in zip(axes.flat, signals.items(), strict=False):
        axis.plot(np.arange(len(signal)) / rate, signal, linewidth=0.9)
        axis.set(title=title, xlabel="seconds", xmargin=0)
    for axis in axes[:, 0]:
        axis.set_ylabel(unit)
    for axis in axes.flat[len(signals) :]:
        axis.set_visible(False)
    return figure


def _draw_matrix(
    axis: Axes,
    title: str,
    classes: Sequence[str],
    shade: np.ndarray,
    text: np.ndarray,
    signed: bool,
    limit: float = 100,
) -> None:
    """Draw a matrix coloured by `shade` and labelled with `text`. A `signed` matrix gets a diverging colour scale."""
    axis.imshow(shade, cmap="RdBu_r" if signed else "Blues", vmin=-limit * signed, vmax=limit)
    for (row, column), value in np.ndenumerate(shade):
        colour = "white" if abs(value) > 0.55 * limit else "black"
        axis.text(column, row, str(text[row, column]), ha="center", va="center", fontsize=8, color=colour)
    axis.set(title=title, xlabel="predicted", ylabel="true")
    axis.set_xticks(range(len(classes)), classes)
    axis.set_yticks(range(len(classes)), classes)


def _row_percent(counts: np.ndarray) -> np.ndarray:
    return 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def _matrix_grid(count: int, columns: int) -> tuple[Figure, np.ndarray]:
    columns = min(columns, count)
    figure, axes = grid(-(-count // columns), columns, 3.9 if columns < 3 else 3.2, min(WIDTH, 4.3 * columns))
    for axis in axes.flat[count:]:
        axis.set_visible(False)
    return figure, axes


def confusions(panels: Mapping[str, Scores], names: Mapping[str, str], columns: int = 2) -> Figure:
    """Draw a confusion matrix for each panel, with counts and row percentages. `names` spells out the class codes."""
    figure, axes = _matrix_grid(len(panels), columns)
    label = np.vectorize(lambda count, share: f"{count:,}\n{share:.1f}%")
    for axis, (title, scores) in zip(axes.flat, panels.items(), strict=False):
        shares = _row_percent(scores.confusion)
        _draw_matrix(axis, title, scores.classes, shares, label(scores.confusion, shares), signed=False)
        if axis in axes[:, 0]:
            axis.set_yticklabels([_class_label(code, names) for code in scores.classes])
    for axis in axes[:, 1:].flat:
        axis.set_ylabel("")  # it would touch the matrix to its left
    return figure


def large_confusion(scores: Scores) -> Figure:
    """Draw one confusion matrix of many classes, labelled with counts only, or unlabelled beyond 25 classes."""
    side = min(WIDTH, 3.5 + 0.35 * len(scores.classes))
    figure, axes = grid(1, 1, side - 0.5, side)
    counts = scores.confusion if len(scores.classes) <= 25 else np.full(scores.confusion.shape, "")
    _draw_matrix(axes[0, 0], "", scores.classes, _row_percent(scores.confusion), counts, signed=False)
    axes[0, 0].tick_params(axis="x", rotation=90)
    return figure


def differences(panels: Mapping[str, tuple[Scores, Scores]], names: Mapping[str, str], columns: int = 2) -> Figure:
    """Draw each panel's first confusion matrix minus its second, in percentage points of each true class.

    Each row's label gives the number of samples of that class in one test set.
    """
    figure, axes = _matrix_grid(len(panels), columns)
    changes = [_row_percent(after.confusion) - _row_percent(before.confusion) for after, before in panels.values()]
    limit = max(1, *(np.abs(change).max() for change in changes))
    for axis, (title, (after, _)), change in zip(axes.flat, panels.items(), changes, strict=False):
        text = np.vectorize(lambda value: f"{value:+.1f}" if abs(value) >= 0.05 else "0")(change)
        _draw_matrix(axis, title, after.classes, change, text, signed=True, limit=limit)
        counts = zip(after.classes, after.confusion.sum(axis=1) // len(after.frames), strict=True)
        row_names = names if axis in axes[:, 0] else {}
        axis.set_yticklabels([f"{_class_label(code, row_names)} ({count:,})" for code, count in counts])
    return figure


def curves(panels: Mapping[str, Sequence[pd.DataFrame]]) -> Figure:
    """Draw learning curves, with accuracy above loss. Each panel has one line for each fold."""
    figure, axes = grid(2, len(panels), 2.3, sharex="col", sharey="row")
    for column, (title, histories) in enumerate(panels.items()):
        for axis, measure, factor in zip(axes[:, column], ("accuracy", "loss"), (100, 1), strict=True):
            for colour, (part, key) in zip(
                PALETTE, {"training": measure, "validation": f"validation_{measure}"}.items(), strict=False
            ):
                for fold, history in enumerate(history for history in histories if key in history):
                    style = {
                        "alpha": 1 if len(histories) == 1 else 0.6,
                        "linewidth": 1.1,
                        "marker": "." * (len(history) < 4),
                    }
                    axis.plot(
                        history.index + 1, factor * history[key], color=colour, label=None if fold else part, **style
                    )
            axis.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes[0, column].set_title(title)
        axes[1, column].set_xlabel("epoch")
    axes[0, 0].set_ylabel("accuracy (%)")
    axes[1, 0].set_ylabel("loss")
    axes[0, 0].legend()
    return figure


def dots(
    rows: Sequence[tuple[str, float | None, Mapping[str, Estimate | None]]], axis_label: str, first_colour: int = 0
) -> Figure:
    """Draw a dot plot of published scores and of our estimates with their intervals.

    Each row is a tuple of its label, its published score, and our estimates by the name of their series.
    """
    figure, axes = grid(1, 1, 0.9 + 0.55 * len(rows))
    axis, series = axes[0, 0], list(dict.fromkeys(name for *_, estimates in rows for name in estimates))
    known = [(published, row - 0.3) for row, (_, published, _) in enumerate(rows) if published is not None]
    if known:
        axis.plot(*zip(*known, strict=True), "D", color=PUBLISHED_COLOUR, markerfacecolor="white", label="published")
    for index, name in enumerate(series):
        offset, colour = 0.6 * (index + 1) / max(2, len(series)) - 0.3, PALETTE[first_colour + index]
        found = [(row + offset, estimate) for row, (*_, by_name) in enumerate(rows) if (estimate := by_name.get(name))]
        axis.hlines([y for y, _ in found], [e.low for _, e in found], [e.high for _, e in found], color=colour)
        axis.plot(
            [e.value for _, e in found], [y for y, _ in found], "os^v"[first_colour + index], color=colour, label=name
        )
    for row in range(0, len(rows), 2):
        axis.axhspan(row - 0.5, row + 0.5, color="#F2F2F2", zorder=0)
    axis.set_yticks(
        range(len(rows)), ["\n".join(textwrap.fill(line, 60) for line in label.split("\n")) for label, *_ in rows]
    )
    axis.set(xlabel=axis_label, ylim=(len(rows) - 0.5, -0.5), xlim=(max(-1, axis.get_xlim()[0]), 101))
    axis.tick_params(axis="y", length=0)
    axis.grid(axis="x", color="#DDDDDD")
    figure.legend(loc="outside upper right", ncols=4)
    return figure
