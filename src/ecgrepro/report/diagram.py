"""Diagrams of networks, drawn from the description of their layers in a training run's evidence."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.paper_tables import format_shape
from ecgrepro.report import figures
from ecgrepro.specs import Run

NAMES = {"InputLayer": "Input", "Gabor1D": "Gabor filters", "Normalization": "Subtract mean", "ReLU": "ReLU"}
NAMES |= {"BatchNormalization": "Batch norm", "ZeroPadding2D": "Pad", "GlobalAveragePooling1D": "Mean over time"}
COLOURS = {"Conv": "#BBDDF2", "Gabor": "#F7D9A0", "MaxPool": "#C4E8DB", "Dense": "#EBCFDF"}
HEADS = {"svm": "SVM", "random_forest": "forest", "xgboost": "XGBoost"}
HALF_WIDTH = 0.36


def _layer_label(kind: str, options: Mapping[str, Any]) -> str:
    """Return the text for a layer's box, such as "Conv 5, size 13, ReLU"."""
    name = NAMES.get(kind, "Conv" if "Conv" in kind else "Max-pool" if "MaxPool" in kind else kind)
    words = [f"{name} {options.get('filters', options.get('units', options.get('rate', '')))}".strip()]
    if size := options.get("kernel_size", options.get("pool_size")):
        words.append(f"size {format_shape(size) if isinstance(size, list) else size}")
    words += [f"stride {stride}" for stride in options.get("strides", [1])[:1] if stride > 1]
    if (activation := options.get("activation", "linear")) != "linear":
        words.append(activation.replace("_", " ").replace("relu", "ReLU"))
    return ", ".join(words)


def _draw_network(axis: Axes, evidence: Evidence, run: Run) -> None:
    """Draw a run's layers from left to right, with their output shapes, skip connections and classifier heads."""
    layers = evidence.training(run)["layers"]
    wiring = evidence.notes(run)["wiring"]
    position = {layer["name"]: index for index, layer in enumerate(layers)}
    for index, layer in enumerate(layers):
        label = _layer_label(layer["kind"], wiring[layer["name"]])
        colour = next((colour for part, colour in COLOURS.items() if part in layer["kind"]), "#EEEEEE")
        axis.add_patch(Rectangle((index - HALF_WIDTH, 0), 2 * HALF_WIDTH, 1, fc=colour, ec="#555555", linewidth=0.6))
        axis.text(index, 0.5, label, rotation=90, ha="center", va="center", fontsize=8)
        axis.text(index, -0.03, format_shape(layer["shape"]), rotation=90, ha="center", va="top", fontsize=7.5)
        for source in (position[name] for name in wiring[layer["name"]]["reads"]):
            if source == index - 1:
                axis.plot([source + HALF_WIDTH, index - HALF_WIDTH], [0.5, 0.5], color="#555555", linewidth=1)
            else:
                style = {"connectionstyle": "arc3,rad=-0.5", "arrowstyle": "->", "mutation_scale": 8}
                axis.add_patch(FancyArrowPatch((source, 1), (index, 1), color="#555555", **style))  # type: ignore[arg-type]
    for name in run.fit.features:
        if heads := ", ".join(HEADS[head.kind] for head in run.heads.values() if head.layer == name):
            axis.annotate(
                heads, (position[name], 1), (position[name], 1.15), ha="center", arrowprops={"arrowstyle": "<-"}
            )
    axis.set(xlim=(-0.6, max(len(layers), 14) - 0.4), ylim=(-0.45, 1.25))
    axis.set_axis_off()


def networks(evidence: Evidence, runs: Mapping[str, Run]) -> Figure:
    """Draw the network of each run in its own row, titled with the run's key in `runs`."""
    figure, axes = figures.grid(len(runs), 1, 3.7)
    for axis, (name, run) in zip(axes.flat, runs.items(), strict=True):
        count = sum(layer["parameters"] for layer in evidence.training(run)["layers"])
        axis.set_title(f"{name}: {count:,} parameters", loc="left")
        _draw_network(axis, evidence, run)
    return figure
