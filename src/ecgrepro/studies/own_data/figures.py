"""Draws the ROC and calibration curves, beside the figures that every study has."""

from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Facts
from ecgrepro.report import figures
from ecgrepro.report.score_page import models_of
from ecgrepro.report.shared_figures import Drawn, each_experiment
from ecgrepro.studies.own_data.judge import scored_models


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    yield from each_experiment(facts, evidence, paper)
    scored = scored_models(evidence)
    models = models_of(scored)
    classes = [name for name in models["network"].probabilities if scored.positive in (None, name)]
    if not classes:
        return
    figure, axes = figures.grid(len(classes), 2, 3.6, 8)
    for of, (left, right) in zip(classes, axes, strict=True):
        for name, card in models.items():
            false, true = card.probabilities[of].roc
            left.plot(100 * false, 100 * true, label=name)
            predicted, observed, counts = card.probabilities[of].reliability().T
            (line,) = right.plot(100 * predicted, 100 * observed, linewidth=0.8)
            right.scatter(100 * predicted, 100 * observed, 6 + 250 * counts / counts.sum(), color=line.get_color())
        left.set(title=f"ROC curve of {of}", xlabel="false positive rate (%)", ylabel="sensitivity (%)")
        right.set(title=f"Calibration of {of}", xlabel="predicted probability (%)", ylabel="observed frequency (%)")
        for axis in (left, right):
            axis.plot([0, 100], [0, 100], ":", color=figures.PUBLISHED_COLOUR, zorder=0)
    axes[0, 0].legend(loc="lower right")
    yield "roc_and_calibration", figure
