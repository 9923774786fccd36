"""Jahmunah et al.'s Tables 3 to 5b and Figures 1 and 3 to 8, beside ours."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import figures, sections
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import PROTOCOLS, Results
from ecgrepro.report.tables import PUBLISHED, SOURCE, measured
from ecgrepro.studies.gabor.plan import CLASSES

NETWORKS = {"cnn": "CNN", "gabor_cnn": "GaborCNN"}
METRICS = {
    "Sensitivity": "sensitivity",
    "Specificity": "specificity",
    "Precision": "precision",
    "One-against-rest accuracy": "one_vs_rest_accuracy",
}
MISPRINTED = ("MI", "CAD")  # their rows seem to be swapped; see paper.yaml
UNLISTED_LAYERS = ("InputLayer", "ReLU", "Flatten")


def _data(page: Page, results: Results) -> None:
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
    for column, (number, (network, name)) in enumerate(zip(("4", "5a"), NETWORKS.items(), strict=True)):
        built = [
            layer
            for layer in results.training(results.runs(network, "paper")[0])["layers"]
            if layer["kind"] not in UNLISTED_LAYERS
        ]
        rows = [
            {
                "Layer": layer["kind"],
                (PUBLISHED, "Output"): " × ".join(map(str, shape)),
                (PUBLISHED, "Parameters"): counts[column],
            }
            | {
                ("This run", "Output"): " × ".join(map(str, layer["shape"])),
                ("This run", "Parameters"): layer["parameters"],
            }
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


def _filters(page: Page, results: Results) -> None:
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
    note = (
        "From the first fold of the paper protocol. They start half an octave apart, and brief training moves "
        "them little."
    )
    page.figure("figure3", "Figure 3. Learned Gabor filters", figure, note)
    windows = {name: dataset.x[row] for name, row in results.examples("windows").items()}
    page.figure(
        "figure4",
        "Figure 4. Their outputs",
        _filter_outputs(kernels, windows, dataset.meta["rate"]),
        "For the windows of Figure 1, before the ReLU.",
    )


def _subjects_right(votes: Scores | None, of: str) -> str | None:
    if votes is None or of not in votes.present:
        return None
    index = votes.classes.index(of)
    return f"{votes.confusion[index, index]} of {votes.confusion[index].sum()}"


def _within_ptb(page: Page, results: Results) -> None:
    scores = results.scores("gabor_cnn", "patient", rows="part == 'test' and database == 'ptbdb'")
    if scores and {"N", "MI"} <= set(scores.present):
        normal, infarct = (scores.estimate("sensitivity", of).value for of in ("N", "MI"))
        page.findings.append(
            f"Only PTB has two classes from one recorder. There, on new patients, GaborCNN gets {normal:.0f}% of "
            f"healthy windows right and {infarct:.0f}% of infarction ones."
        )


def _overfitting(page: Page, results: Results) -> None:
    gaps = {}
    for network, name in NETWORKS.items():
        last = pd.DataFrame(results.history(run).iloc[-1] for run in results.runs(network, "paper"))
        gap = 100 * (last["accuracy"] - last["validation_accuracy"])
        gaps[name] = f"{gap.mean():.1f} points (SD over folds {gap.std():.1f}) for the {name}"
    page.text(
        "The paper says that GaborCNN overfits less. By its protocol, training accuracy ends above validation "
        f"accuracy by {' and '.join(gaps.values())}."
    )


def _scores(page: Page, results: Results) -> None:
    page.section("Results")
    published = page.paper["table5b"]
    scores = {network: sections.both(results, network) for network in NETWORKS}
    count = len(results.dataset("windows").classes)
    among = "" if count == len(CLASSES) else f" ({count} classes here, {len(CLASSES)} in the paper)"
    page.headline(
        f"GaborCNN mean sensitivity{among}",
        Metric("sensitivity"),
        published["gabor_cnn"]["macro"][0],
        scores["gabor_cnn"],
    )
    page.headline(
        f"CNN one-against-rest accuracy{among}",
        Metric("one_vs_rest_accuracy"),
        published["cnn"]["macro"][3],
        scores["cnn"],
    )
    for network, name in NETWORKS.items():
        rows = []
        votes = {measured(key): results.scores(network, key, of_subjects=True) for key in PROTOCOLS}
        for of, theirs in published[network].items():
            metrics = {title: Metric(metric, of, judged=of not in MISPRINTED) for title, metric in METRICS.items()}
            for row in sections.comparison(page, "5b", name, metrics, theirs, scores[network]):
                right = _subjects_right(votes.get(row[SOURCE]), of)
                rows.append({"Class": "Mean" if of == "macro" else of, **row, "Subjects right": right})
        note = (
            f"Percent{among}. A subject is right if most of their windows are. The printed MI and CAD rows seem to be "
            "swapped, so they get no verdict. Plain accuracy is under Every model."
        )
        page.table(f"table5b_{network}", f"Table 5b. The {name}, by class", rows, note)
    _within_ptb(page, results)
    for number, (network, name) in enumerate(NETWORKS.items(), 5):
        panels = {f"{protocol} protocol": own for protocol, own in scores[network].items()}
        page.figure(
            f"figure{number}",
            f"Figure {number}. Confusion matrices of the {name}",
            figures.confusions(panels),
            "Test windows of all folds.",
        )
    for number, (network, name) in enumerate(NETWORKS.items(), 7):
        sections.learning_curves(
            page, f"figure{number}", f"Figure {number}. Learning curves of the {name}", {network: name}
        )


def _training_time(page: Page, results: Results) -> None:
    # A fold's fastest epoch is the one least disturbed by other jobs, and by the first epoch's tracing.
    seconds = {
        network: np.array(
            [results.history(run)["seconds"].min() for protocol in PROTOCOLS for run in results.runs(network, protocol)]
        )
        for network in NETWORKS
    }
    ratios = np.log(seconds["gabor_cnn"] / seconds["cnn"])
    low, high = np.exp(stats.t.interval(0.95, len(ratios) - 1, ratios.mean(), stats.sem(ratios)))
    rows: list[dict[str, Any]] = []
    for network, name in NETWORKS.items():
        training = results.training(results.runs(network, "paper")[0])
        rows.append(
            {
                "Network": name,
                "Parameters": sum(layer["parameters"] for layer in training["layers"]),
                "Seconds an epoch": float(seconds[network].mean()),
                "SD": float(seconds[network].std(ddof=1)),
                "Folds": len(ratios),
            }
        )
    reading = "faster" if high < 1 else "slower" if low > 1 else "no clear difference"
    finding = (
        f"The paper says that GaborCNN trains faster. An epoch of it takes {np.exp(ratios.mean()):.2f} times as "
        f"long as the CNN's (95% interval over folds {low:.2f} to {high:.2f}): {reading}. Both do the same "
        "convolution, "
        "but the Gabor layer adds no bias."
    )
    page.findings.append(finding)
    page.section("Training time")
    page.text(finding)
    page.table(
        "training_time",
        "Measured training time",
        rows,
        f"Each fold's fastest epoch, under both protocols, in wall time on {training['hardware']}, while other "
        "jobs ran. The paper "
        "gives no times.",
    )


def write(page: Page, results: Results) -> None:
    for part in (_scores, _overfitting, _training_time, _data, _filters):
        part(page, results)
