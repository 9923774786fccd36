"""The first seed's errors, and the learning curves."""

from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Facts
from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import figures
from ecgrepro.report.shared_figures import Drawn, learning_curves
from ecgrepro.studies.beats.judge import DETECTED, NEW_ONLY, in_ds2, model_of, with_detected_beats


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    panels = {NEW_ONLY: Scores([evidence.predictions(evidence.runs("ds2", "patient")[0], model_of(evidence))])}
    if detected := with_detected_beats(evidence):
        panels[DETECTED] = Scores(in_ds2(detected).frames[:1])
    yield "confusion", figures.confusions(panels, paper["classes"])
    yield "curves", learning_curves(evidence, {"ds2": "All of DS1"})
