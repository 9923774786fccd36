"""Draws the confusion matrices of the first seed, and the learning curves."""

from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Facts
from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import figures
from ecgrepro.report.shared_figures import Drawn, learning_curves
from ecgrepro.studies.beats.judge import DETECTED, UNSEEN_ONLY, detected_beat_scores, in_ds2, scored_model


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    panels = {UNSEEN_ONLY: Scores([evidence.predictions(evidence.runs("ds2", "patient")[0], scored_model(evidence))])}
    if detected := detected_beat_scores(evidence):
        panels[DETECTED] = Scores(in_ds2(detected).frames[:1])
    yield "confusion", figures.confusions(panels, paper["classes"])
    yield "curves", learning_curves(evidence, {"ds2": "All of DS1"})
