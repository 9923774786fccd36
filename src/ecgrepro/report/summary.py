"""The headline table and sentences, which a study's page and the front page share."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.evaluation.scores import Estimate
from ecgrepro.report import verdicts
from ecgrepro.report.tables import PUBLISHED

# The tests that a headline can have been put to, from the easiest.
TESTS = {"paper": "Paper's split", "patient": "New patients", "recorder": "New recorder"}
LARGE_POINTS = 5  # a change of this size must not read as none, however wide its interval


def estimates(headline: Mapping[str, Any]) -> dict[str, Estimate | None]:
    return {test: Estimate(*headline[test]) if headline[test] else None for test in TESTS}


def headline_rows(headlines: Sequence[Mapping[str, Any]]) -> list[dict[Any, Any]]:
    """A column appears only if some row has a value for it."""
    rows = []
    for headline in headlines:
        row: dict[Any, Any] = {"Result": headline["label"], (PUBLISHED, "%"): headline["published"]}
        for test, estimate in estimates(headline).items():
            row |= {(TESTS[test], "%"): estimate, (TESTS[test], "Verdict"): headline[f"{test}_verdict"] or None}
        rows.append(row)
    return [{key: value for key, value in row.items() if any(other[key] is not None for other in rows)} for row in rows]


def spell(estimate: Estimate) -> str:
    return f"{estimate.value:.1f}% ({estimate.low:.1f} to {estimate.high:.1f})".replace(" (nan to nan)", "")


def change_in_words(change: Estimate) -> str:
    """Only an interval that leaves out zero is called a drop or a gain."""
    if change.high < 0:
        return f"a drop of {-change.value:.1f} points ({-change.high:.1f} to {-change.low:.1f})"
    if change.low > 0:
        return f"a gain of {change.value:.1f} points ({change.low:.1f} to {change.high:.1f})"
    figures = f"{change.value:+z.1f} points, {change.low:+.1f} to {change.high:+.1f}".replace(", +nan to +nan", "")
    return f"{'an uncertain' if abs(change.value) >= LARGE_POINTS else 'no clear'} change ({figures.replace('-', '−')})"


def with_notes(conclusions: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Claims are mostly untested for the same few causes, so each cause is given once, as a numbered note."""
    causes = list(dict.fromkeys(cause for one in conclusions for cause in one["causes"]))
    return {
        "claims": [{**one, "notes": sorted(causes.index(cause) + 1 for cause in one["causes"])} for one in conclusions],
        "causes": causes,
        "needs": list(dict.fromkeys(need for one in conclusions for need in one["needs"])),
    }


def sentence(headline: Mapping[str, Any]) -> str:
    where = {"paper": "on the paper's split", "patient": "on new patients", "recorder": "on a new recorder"}
    ours = " and ".join(f"{spell(found)} {where[test]}" for test, found in estimates(headline).items() if found)
    claim = f"published as {headline['published']:g}%; " if headline["published"] is not None else ""
    return f"{headline['label']}: {claim}we measure {ours}."


def lead(papers: Sequence[Mapping[str, Any]]) -> list[str]:
    """The papers' fate in a few sentences."""
    outcomes = Counter(one["outcome"] for summary in papers for one in summary.get("conclusions", []) if one["outcome"])
    sentences = []
    if outcomes:
        counts = [
            f"{outcomes[name]} {name}" for name in (verdicts.SUPPORTED, verdicts.NOT_SUPPORTED, verdicts.UNTESTED)
        ]
        sentences.append(
            f"Of the papers' {outcomes.total()} main claims, this run leaves {counts[0]}, {counts[1]} and {counts[2]}. "
            "Untested means that our run cannot tell, and says nothing against a paper."
        )
    changes = {one["study"]: Estimate(*one["new_people"]) for one in papers if one.get("new_people")}
    if changes:
        told = "; ".join(f"{study}, {change_in_words(change)}" for study, change in changes.items())
        sentences.append(f"From a split like the paper's to new people, with the same network and windows: {told}.")
    return sentences


def overall_stamp(summaries: Sequence[Mapping[str, Any]]) -> str:
    stamps, simulated = {summary["stamp"] for summary in summaries}, any(summary["simulated"] for summary in summaries)
    data = "SIMULATED DATA, not a finding" if simulated else "Real data"
    if not simulated and any(
        row["matches_official"] in ("no", "unknown", "absent") for one in summaries for row in one["coverage"]
    ):
        data += ", some from a partial or unconfirmed copy of PhysioNet"
    presets = sorted({json.loads(summary["request"])["preset"] for summary in summaries})
    return stamps.pop() if len(stamps) == 1 else f"{data}, preset{'s' * (len(presets) > 1)} {' and '.join(presets)}"
