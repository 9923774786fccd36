"""Draws our versions of Bassiouni et al.'s Figures 2 to 4, and strips before and after the filter chain."""

from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.evidence.reading import PROTOCOLS, Evidence
from ecgrepro.analysis.facts import Facts
from ecgrepro.report import diagram, figures
from ecgrepro.report.shared_figures import Drawn, learning_curves
from ecgrepro.report.tables import SPLITS
from ecgrepro.studies.whole_record.cohort import models

SECONDS_SHOWN = 5


def draw(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield the name and figure of each of the study's figures."""
    heads = models(evidence)
    panels = {
        f"{name}, {SPLITS[protocol]}": evidence.by_protocol("cnn", model)[protocol]
        for protocol in PROTOCOLS
        for model, name in heads.items()
    }
    yield "figure4", figures.confusions(panels, paper["classes"], columns=len(heads))
    yield "figure3", learning_curves(evidence, {"cnn": "CNN"})
    yield "network", diagram.networks(evidence, {"CNN": evidence.runs("cnn", "paper")[0]})
    dataset = evidence.dataset("native")
    strips = {}
    for (row, filtered), (raw, rate) in zip(dataset.typical(), dataset.raw(), strict=True):
        shown = round(SECONDS_SHOWN * rate)
        strips[f"{row['label']}, raw: {row['database']} {row['record']}, {rate:g} Hz"] = (raw[:shown], rate)
        strips[f"{row['label']}, filtered"] = (filtered[:shown], rate)
    yield "filtering", figures.traces(strips, "mV", columns=2)
