"""Draws the ROC and calibration curves, beside the figures that every study has."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Facts
from ecgrepro.evaluation.calibration import reliability, subject_weights
from ecgrepro.report import figures
from ecgrepro.report.shared_figures import Drawn, each_experiment
from ecgrepro.studies.own_data.judge import models_with_probabilities, positive_classes


def _roc(axis: Axes, frame: pd.DataFrame, positive_class: str, name: str) -> None:
    """Draw one model's ROC curve for one class, with subjects weighted equally."""
    false_positive_rate, sensitivity, _ = roc_curve(
        frame["label"] == positive_class, frame[f"p_{positive_class}"], sample_weight=subject_weights(frame)
    )
    axis.plot(100 * false_positive_rate, 100 * sensitivity, label=name)
    axis.set(title=f"Finding {positive_class}", xlabel="false positive rate (%)", ylabel="sensitivity (%)")


def _calibration(axis: Axes, frame: pd.DataFrame, positive_class: str) -> None:
    """Draw one model's reliability curve for one class, with each bin's marker sized by its weight."""
    bins = reliability(frame, positive_class)
    (line,) = axis.plot(100 * bins["said"], 100 * bins["found"], linewidth=0.8)
    axis.scatter(100 * bins["said"], 100 * bins["found"], 6 + 250 * bins["weight"], color=line.get_color())
    axis.set(
        title=f"Calibration for {positive_class}", xlabel="probability given (%)", ylabel="share that has the label (%)"
    )


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    yield from each_experiment(facts, evidence, paper)
    models = models_with_probabilities(evidence)
    classes = positive_classes(models["network"])
    if not classes:
        return
    figure, axes = figures.grid(len(classes), 2, 3.6, 8)
    for positive_class, (left, right) in zip(classes, axes, strict=True):
        for name, scores in models.items():
            _roc(left, pd.concat(scores.frames), positive_class, name)
            _calibration(right, pd.concat(scores.frames), positive_class)
        for axis in (left, right):
            axis.plot([0, 100], [0, 100], ":", color=figures.PUBLISHED_COLOUR, zorder=0)
    axes[0, 0].legend(loc="lower right")
    yield "roc_and_calibration", figure
