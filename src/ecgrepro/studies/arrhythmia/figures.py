"""Draws our versions of De Melo Ribeiro et al.'s Figures 2 to 9, and the study's additional figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from sklearn.manifold import TSNE
from threadpoolctl import threadpool_limits

from ecgrepro.analysis.evidence.reading import PROTOCOLS, Evidence, Samples
from ecgrepro.analysis.facts import Facts
from ecgrepro.report import diagram, figures
from ecgrepro.report.shared_figures import Drawn, learning_curves
from ecgrepro.report.tables import SPLITS
from ecgrepro.signals.noise import KINDS
from ecgrepro.studies.arrhythmia.measures import placings_of
from ecgrepro.studies.arrhythmia.plan import CLASSES


def _plain_log_ticks(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())


def class_counts(series: Mapping[str, Sequence[int]]) -> Figure:
    """Draw the size of each class as grouped bars. The first series must be the published one, and is drawn in grey."""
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


def embeddings(panels: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> Figure:
    """Draw a t-SNE plot for each panel, which is given as a pair of features and labels."""
    figure, axes = figures.grid(-(-len(panels) // 2), 2, 3.8)
    for axis, (title, (features, labels)) in zip(axes.flat, panels.items(), strict=True):
        with threadpool_limits(1):  # t-SNE magnifies rounding errors, which depend on the number of threads
            points = TSNE(perplexity=min(30, len(labels) / 4), random_state=0).fit_transform(features)
        for name in CLASSES:
            axis.scatter(*points[labels == name].T, s=9, linewidths=0, alpha=0.8, label=name)
        axis.set(title=title, xticks=[], yticks=[])
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=5, markerscale=2)
    return figure


def noise_examples(noisy: Samples) -> Figure:
    """Draw a window with and without each kind of noise."""
    figure, axes = figures.grid(1, len(KINDS), 2.3, sharey=True)
    time = np.arange(noisy.meta["length"]) / noisy.meta["rate"]
    for axis, kind in zip(axes.flat, KINDS, strict=True):
        if f"noise_{kind}" in noisy.excerpts:
            recorded, with_noise = noisy.excerpts[f"noise_{kind}"]
            axis.plot(time, with_noise, color=figures.PALETTE[1], linewidth=0.8, label="with noise")
            axis.plot(time, recorded, color="black", linewidth=0.9, label="recorded")
        axis.set(title=kind, xlabel="seconds")
    axes[0, 0].set_ylabel("mV")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def latencies(benchmark: Mapping[str, Any], devices: Sequence[Sequence[Any]]) -> Figure:
    """Draw our measured inference times as box plots, above the published mean and deviation for each device."""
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


def noise_sweep(sweep: Mapping[str, Any]) -> Figure:
    """Draw each metric against the signal-to-noise ratio, with the published score as a horizontal line."""
    figure, axes = figures.grid(1, len(sweep["curves"]), 3.0)
    for axis, (title, curve) in zip(axes.flat, sweep["curves"].items(), strict=True):
        figures.line_with_intervals(axis, sweep["decibels"], curve["estimates"])
        axis.axhline(
            curve["published"], color=figures.PUBLISHED_COLOUR, linestyle="--", label="published, ratio unknown"
        )
        axis.set(xlabel="signal-to-noise ratio (dB)", ylabel=f"{title.lower()} (%)", xticks=sweep["decibels"])
    axes[0, 0].legend(loc="lower right")
    return figure


def sensitivity_by_epoch(found: Mapping[str, Any]) -> Figure:
    """Draw the validation curves with the validation set drawn before and after oversampling, marking kept epochs."""
    names = {"as_published": "drawn after oversampling, as published", "validation_first": "set aside first"}
    figure, axes = figures.grid(1, 1, 3.0, 6.5)
    axis = axes[0, 0]
    for colour, (order, name) in zip(figures.PALETTE, names.items(), strict=False):
        for index, (curve, kept) in enumerate(zip(found["curves"][order], found["kept"][order], strict=True)):
            axis.plot(np.arange(len(curve)) + 1, curve, color=colour, linewidth=1.1, label=None if index else name)
            axis.plot(kept, curve[kept - 1], "o", color=colour)
    axis.set(xlabel="epoch", ylabel="mean sensitivity on validation beats (%)")
    axis.locator_params(axis="x", integer=True)
    axis.legend(title="Validation beats", loc="lower right")
    return figure


def _class_figures(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the figures about the classes: their sensitivities, an example of each, and their sizes."""
    rows = [
        (
            f"{paper['classes'][label]}, {windows}",
            paper["table3"]["network"][label][1],
            {SPLITS[protocol]: estimate for protocol, estimate in estimates.items()},
        )
        for windows, by_class in facts.found["new_patients"]["sensitivity"].items()
        for label, estimates in by_class.items()
    ]
    yield "new_patients", figures.dots(rows, "sensitivity of the float network (%)")
    dataset = evidence.dataset(next(iter(placings_of(evidence))))
    examples = {f"{row['label']}: record {row['record']}": (x, dataset.meta["rate"]) for row, x in dataset.typical()}
    yield "table1_examples", figures.traces(examples, "mV", columns=5)
    counts = facts.found["counts"]
    ours = {f"measured, {name}": class_sizes for name, class_sizes in counts["measured"].items()}
    yield "figure2", class_counts({"published (appendix)": counts["published"], **ours})


def _model_figures(evidence: Evidence, names: Mapping[str, str]) -> Drawn:
    """Yield the learning curves, confusion matrices, t-SNE plots, and the changes that quantization causes."""
    float_scores = {}
    embedded = {}
    quantized = {}
    for placing, name in placings_of(evidence).items():
        for protocol, scores in evidence.by_protocol(placing).items():
            title = f"{name}, {SPLITS[protocol]}"
            float_scores[title] = scores
            embedded[title] = evidence.embedded(evidence.runs(placing, protocol)[0])
            if int8 := evidence.scores(placing, protocol, "int8"):
                quantized[title] = (int8, scores)
        yield f"curves_{placing}", learning_curves(evidence, {placing: name})
    yield "figure5", figures.confusions(float_scores, names)
    yield "figure6", embeddings(embedded)
    if quantized:
        yield "figure7", figures.differences(quantized, names)


def _noise_figures(facts: Facts, evidence: Evidence, names: Mapping[str, str]) -> Drawn:
    """Yield the figures of the noise experiment, if it was run."""
    percents = evidence.settings["noise_percents"]
    if not percents:
        return
    yield "table4", noise_examples(evidence.dataset(f"noise{max(percents)}"))
    pairs = {}
    for protocol in PROTOCOLS:
        clean = evidence.scores(facts.found["noise"]["clean_twin"], protocol)
        for percent in percents:
            if clean and (noisy := evidence.scores(f"noise{percent}", protocol)):
                pairs[f"{percent}% noisy, {SPLITS[protocol]}"] = (noisy, clean)
    yield "figure8", figures.differences(pairs, names, columns=3)
    if "sweep" in facts.found:
        yield "noise_sweep", noise_sweep(facts.found["sweep"])


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    yield from _class_figures(facts, evidence, paper)
    if "validation_order" in facts.found:
        yield "sensitivity_by_epoch", sensitivity_by_epoch(facts.found["validation_order"])
    yield from _model_figures(evidence, paper["classes"])
    yield from _noise_figures(facts, evidence, paper["classes"])
    yield "network", diagram.networks(evidence, {"Float network": evidence.plan.runs[0]})
    if evidence.timings:
        yield "figure9", latencies(evidence.timings, paper["devices"])
