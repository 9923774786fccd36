"""Draws the specificity on each database's healthy subjects, and the learning curves."""

from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Facts
from ecgrepro.report import figures
from ecgrepro.report.shared_figures import Drawn, learning_curves


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    rows = [
        (database, None, {"in training": estimates["windows"], "left out": estimates.get("left_out")})
        for database, estimates in facts.found["healthy"]["by_database"].items()
    ]
    yield "left_out", figures.dots(rows, "healthy windows called healthy (%)")
    yield "curves", learning_curves(evidence, {"sturdy": "The network"})
