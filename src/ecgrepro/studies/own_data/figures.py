"""The ROC and calibration curves, beside the figures that any study has."""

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
from ecgrepro.studies.own_data.judge import classes_to_find, models_with_probabilities


def _roc(axis: Axes, frame: pd.DataFrame, of: str, name: str) -> None:
    alarms, found, _ = roc_curve(frame["label"] == of, frame[f"p_{of}"], sample_weight=subject_weights(frame))
    axis.plot(100 * alarms, 100 * found, label=name)
    axis.set(title=f"Finding {of}", xlabel="false positive rate (%)", ylabel="sensitivity (%)")


def _calibration(axis: Axes, frame: pd.DataFrame, of: str) -> None:
    bins = reliability(frame, of)
    (line,) = axis.plot(100 * bins["said"], 100 * bins["found"], linewidth=0.8)
    axis.scatter(100 * bins["said"], 100 * bins["found"], 6 + 250 * bins["weight"], color=line.get_color())
    axis.set(title=f"Calibration for {of}", xlabel="probability given (%)", ylabel="share that has the label (%)")


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    yield from each_experiment(facts, evidence, paper)
    models = models_with_probabilities(evidence)
    classes = classes_to_find(models["network"])
    if not classes:
        return
    figure, axes = figures.grid(len(classes), 2, 3.6, 8)
    for of, (left, right) in zip(classes, axes, strict=True):
        for name, scores in models.items():
            _roc(left, pd.concat(scores.frames), of, name)
            _calibration(right, pd.concat(scores.frames), of)
        for axis in (left, right):
            axis.plot([0, 100], [0, 100], ":", color=figures.PUBLISHED_COLOUR, zorder=0)
    axes[0, 0].legend(loc="lower right")
    yield "roc_and_calibration", figure
