"""The table that splits each paper's gap into the causes that we measured, and what remains unexplained."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

from ecgrepro.analysis.facts import Facts
from ecgrepro.analysis.gap import accounts_for, unexplained_points
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.report import phrases
from ecgrepro.report.summary import StudySummary, name_of

TITLE = "What explains the gap between each published score and ours"
COLUMNS = ("Paper", "Gap", "Measured cause", "Its effect", "Unexplained", "What we could not measure")
NOTE = (
    "All figures are percentage points. The gap is the published headline score minus ours, on the paper's split. Each "
    "effect was measured in our own runs, and we could not see whether it applied to the authors' run. “Unexplained” "
    "is what remains if every clear effect applied in full. An effect whose 95% interval includes zero counts as none."
)


def summarise_gap(facts: Facts, paper: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the study's gap and its causes, with the names that paper.yaml gives them. Simulated data has no gap."""
    if facts.answer is None or facts.simulated:
        return None
    wording = paper.get("gap_causes", {})
    gap = facts.answer.published - facts.answer.scores["paper"].value
    return {
        "points": gap,
        "causes": [
            {"name": wording.get("measured", {}).get(key, key), "effect": astuple(effect)}
            for key, effect in facts.gap_causes.items()
        ],
        "unexplained": unexplained_points(gap, facts.gap_causes.values()),
        "not_measured": wording.get("not_measured", ""),
    }


def _effect_cell(effect: Estimate) -> str:
    if not effect.has_interval:
        return f"up to {phrases.number(accounts_for(effect))}"
    return phrases.points(effect).replace(" points", "")


def gap_rows(papers: Sequence[StudySummary]) -> list[list[str]]:
    """Return the table's cells, with one row for each measured cause. A paper's own cells are in its first row."""
    rows = []
    for study in papers:
        if not (gap := study.get("gap")):
            continue
        causes = [[cause["name"], _effect_cell(Estimate(*cause["effect"]))] for cause in gap["causes"]]
        first, *others = causes or [["None", ""]]
        points, unexplained = phrases.number(gap["points"]), phrases.number(gap["unexplained"])
        rows.append([name_of(study), points, *first, unexplained, gap["not_measured"]])
        rows += [["", "", *cause, "", ""] for cause in others]
    return rows
