"""A network's diagram, drawn from the model that a run saved. Its file lists the layers, so no TensorFlow is needed."""

import json
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Rectangle

from ecgrepro.report import figures
from ecgrepro.report.page import Page
from ecgrepro.report.paper_tables import shape
from ecgrepro.specs import Run
from ecgrepro.store import reading

NAMES = {"InputLayer": "Input", "Gabor1D": "Gabor filters", "Normalization": "Subtract mean", "ReLU": "ReLU"}
NAMES |= {"BatchNormalization": "Batch norm", "ZeroPadding2D": "Pad", "GlobalAveragePooling1D": "Mean over time"}
COLOURS = {"Conv": "#BBDDF2", "Gabor": "#F7D9A0", "Max": "#C4E8DB", "Dense": "#EBCFDF"}
HEADS = {"svm": "SVM", "random_forest": "forest", "xgboost": "XGBoost"}
HALF_WIDTH = 0.36


def _label(layer: Mapping[str, Any]) -> str:
    kind, options = layer["class_name"], layer["config"]
    name = NAMES.get(kind, "Conv" if "Conv" in kind else "Max-pool" if "MaxPool" in kind else kind)
    size = options.get("kernel_size", options.get("pool_size"))
    words = [f"{name} {options.get('filters', options.get('units', options.get('rate', '')))}".strip()]
    words += [f"size {shape(size) if isinstance(size, list) else size}"] if size else []
    words += [f"stride {stride}" for stride in options.get("strides", [1])[:1] if stride > 1]
    activation = options.get("activation", "linear")
    words += [activation.replace("_", " ").replace("relu", "ReLU")] * (activation != "linear")
    return ", ".join(words)


def _sources(node: Any) -> Iterator[str]:
    """The layers that a layer reads, however Keras nests them."""
    if isinstance(node, dict) and "keras_history" in node:
        yield node["keras_history"][0]
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from _sources(inner)


def _draw(axis: Axes, page: Page, run: Run) -> None:
    results = page.results
    with reading(path := results.path(run, results.layout.training["model"])), zipfile.ZipFile(path) as archive:
        layers = json.loads(archive.read("config.json"))["config"]["layers"]
    shapes = {layer["name"]: shape(layer["shape"]) for layer in results.training(run)["layers"]}
    place = {layer["name"]: index for index, layer in enumerate(layers)}
    for index, layer in enumerate(layers):
        label = _label(layer)
        colour = next((colour for start, colour in COLOURS.items() if label.startswith(start)), "#EEEEEE")
        axis.add_patch(Rectangle((index - HALF_WIDTH, 0), 2 * HALF_WIDTH, 1, fc=colour, ec="#555555", linewidth=0.6))
        axis.text(index, 0.5, label, rotation=90, ha="center", va="center", fontsize=8)
        axis.text(index, -0.03, shapes[layer["name"]], rotation=90, ha="center", va="top", fontsize=7.5)
        for source in (place[name] for name in _sources(layer["inbound_nodes"])):
            if source == index - 1:
                axis.plot([source + HALF_WIDTH, index - HALF_WIDTH], [0.5, 0.5], color="#555555", linewidth=1)
            else:
                style = {"connectionstyle": "arc3,rad=-0.5", "arrowstyle": "->", "mutation_scale": 8}
                axis.add_patch(FancyArrowPatch((source, 1), (index, 1), color="#555555", **style))  # type: ignore[arg-type]
    for name in run.fit.features:
        if heads := ", ".join(HEADS[head.kind] for head in run.heads.values() if head.layer == name):
            axis.annotate(heads, (place[name], 1), (place[name], 1.15), ha="center", arrowprops={"arrowstyle": "<-"})
    axis.set(xlim=(-0.6, max(len(layers), 14) - 0.4), ylim=(-0.45, 1.25))
    axis.set_axis_off()


def networks(page: Page, title: str, runs: Mapping[str, Run]) -> None:
    """One row for each named run."""
    figure, axes = figures.grid(len(runs), 1, 3.7)
    for axis, (name, run) in zip(axes.flat, runs.items(), strict=True):
        count = sum(layer["parameters"] for layer in page.results.training(run)["layers"])
        axis.set_title(f"{name}: {count:,} parameters", loc="left")
        _draw(axis, page, run)
    note = "Drawn from the trained model, from left to right. Each layer's output size is under it."
    page.figure("network", title, figure, note)
