"""Draws the default model's confusion matrices on Holter records, and its networks' learning curves."""

from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Facts
from ecgrepro.models.rhythm.annotated import WITH_BEAT_CLASSES
from ecgrepro.models.rhythm.bundle import COMPANIONS, MAIN
from ecgrepro.models.rhythm.in_use import BEAT
from ecgrepro.report import figures
from ecgrepro.report.shared_figures import Drawn, learning_curves
from ecgrepro.studies.rhythm.measures import beat_scores


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    table = evidence.audit("in_use")
    if table is not None:
        beats = table[table["case"] == BEAT]
        panels = {
            name: scores for name in WITH_BEAT_CLASSES if (scores := beat_scores(beats[beats["database"] == name]))
        }
        yield "confusion", figures.confusions(panels, paper["classes"])
    yield (
        "curves",
        learning_curves(evidence, {name: name.capitalize() for name in (*COMPANIONS, MAIN)}),
    )
