"""The headline table and sentences, which a study's page and the front page share."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.evaluation.scores import Estimate
from ecgrepro.report.tables import PUBLISHED

# The tests that a headline can have been put to, from the easiest.
TESTS = {"paper": "Reproduced", "patient": "New patients", "recorder": "New recorder"}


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


def sentence(headline: Mapping[str, Any]) -> str:
    def spell(estimate: Estimate) -> str:
        return f"{estimate.value:.1f}% ({estimate.low:.1f} to {estimate.high:.1f})".replace(" (nan to nan)", "")

    where = {"paper": "by the paper's protocol", "patient": "on new patients", "recorder": "on a new recorder"}
    ours = " and ".join(f"{spell(found)} {where[test]}" for test, found in estimates(headline).items() if found)
    claim = f"published as {headline['published']:g}%; " if headline["published"] is not None else ""
    return f"{headline['label']}: {claim}we measure {ours}."
