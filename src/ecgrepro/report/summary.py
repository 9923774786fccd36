"""Reading and formatting of study summaries.

A study's summary is all that the front page, the article and a published folder know about that study.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgrepro.analysis.facts import PUBLISHED, Row
from ecgrepro.analysis.verdicts import OUTCOMES, TOLERANCE_POINTS
from ecgrepro.core.store import read_json
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.report import phrases
from ecgrepro.report.credits import authors_and_year

StudySummary = Mapping[str, Any]
TEST_NAMES = {"paper": "Paper's split", "patient": "New patients", "recorder": "New recorder"}
RULE = (
    f"A figure agrees if the interval of its gap from the published one lies within {TOLERANCE_POINTS:g} points. "
    "Otherwise it is lower or higher if that interval leaves out zero, and inconclusive if not. A claimed gain agrees "
    "only if ours is shown to be one. Untested means that no comparable run was made. Fidelity (same, less data or "
    "altered) says how near our run was to the paper's. Only at same can a lower figure mean that the paper did not "
    "reproduce."
)
FIRST_RULE = (
    "These verdicts are from an earlier release, whose rule did not ask for the paper's data and training, so a "
    "“lower” here does not refute a paper. Run the workflow again for today's."
)


def upgrade_summary(summary: StudySummary) -> dict[str, Any]:
    """Return a summary in the current format, filling in any keys that it lacks.

    Releases 0.1 and 0.2 wrote version 1 of the format, and kept no evidence. The wording and verdicts of such a summary
    stay as they were.
    """
    if "has_evidence" in summary:
        return {"answer": None, **summary}
    study: dict[str, Any] = {"answer": None, "rule": FIRST_RULE, "new_people": None, "method": "", "warning": ""}
    study |= {"conclusions": [], "departures": [], "references": [], "classes": {}, "protocols": {}, **summary}
    return study | {
        "has_evidence": False,
        "missing_classes": [
            text.removeprefix("no class ") for text in study["caveats"] if text.startswith("no class ")
        ],
        "conclusions": [{"fidelity": "", **one} for one in study["conclusions"]],
        "headlines": [{"recorder": None, "fidelity": "", "experiment": None, **one} for one in study["headlines"]],
    }


def read_study(folder: Path) -> dict[str, Any]:
    """Return the summary and origin of the study reported in `folder`.

    The settings are left out, because they can name folders on the user's machine.
    """
    study = upgrade_summary(read_json(folder / "summary.json", "summary"))
    origin = read_json(folder / "provenance.json", "provenance")
    if "exhibits" not in study:  # Release 0.1 listed no exhibits, but its tables are in the folder.
        tables = sorted((folder / "tables").glob("*.csv"))
        study["exhibits"] = [{"kind": "table", "name": one.stem, "title": one.stem, "note": ""} for one in tables]
    del study["claims"]
    study.pop("compared_models", None)  # Only the terminal shows these.
    return study | {
        "request": json.dumps({"preset": json.loads(study["request"])["preset"]}),
        "origin": {"commit": origin["commit"], "hardware": origin["hardware"], "seed": origin["config"]["seed"]},
    }


def estimates(headline: Mapping[str, Any]) -> dict[str, Estimate | None]:
    """Return a headline's estimate for each test, with None for a test that was not run."""
    return {test: estimate_of(headline, test) for test in TEST_NAMES}


def estimate_of(row: Mapping[str, Any], key: str) -> Estimate | None:
    return Estimate(*row[key]) if row.get(key) else None


def name_of(study: StudySummary) -> str:
    """Return a study's display name: its paper's authors and year, or else its own name."""
    return authors_and_year(study["citation"]) or study["study"]


def leading_rows(study: StudySummary) -> list[Mapping[str, Any]]:
    """Return the rows that represent a study in the overview table.

    A paper has one row, for its headline result. Any other study has its first headline, and also the first headline
    that was tested under both protocols.
    """
    if study["answer"]:
        # A patient-wise score on different inputs is hidden, since it would be read as the effect of unseen patients.
        return [study["answer"] | ({"patient": None} if study["answer"].get("patient_has_other_inputs") else {})]
    headlines = study["headlines"]
    both = [headline for headline in headlines if headline["paper"] and headline["patient"]]
    return [one for one in headlines if one in (*headlines[:1], *both[:1])]


def outcome_with_fidelity(outcome: str, fidelity: str) -> str:
    return f"{outcome} ({fidelity})" if fidelity else outcome


def headline_rows(headlines: Sequence[Mapping[str, Any]]) -> list[Row]:
    """Return the rows of a study's summary table. A column appears only if some row has a value for it."""
    rows = []
    for headline in headlines:
        row: Row = {"Result": headline["label"], (PUBLISHED, "%"): headline["published"]}
        row |= {(TEST_NAMES[test], "%"): estimate for test, estimate in estimates(headline).items()}
        row[TEST_NAMES["paper"], "Outcome"] = (
            outcome_with_fidelity(headline["paper_verdict"], headline["fidelity"]) or None
        )
        rows.append(row)
    return [{key: value for key, value in row.items() if any(other[key] is not None for other in rows)} for row in rows]


def with_notes(conclusions: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the distinct ways in which a run differed from the paper, and the claims with numbered notes on them.

    Most claims share these differences, so each is stated only once.
    """
    causes = list(dict.fromkeys(cause for one in conclusions for cause in one["causes"]))
    claims = [{**one, "notes": sorted(causes.index(cause) + 1 for cause in one["causes"])} for one in conclusions]
    return {"claims": claims, "causes": causes}


def headline_sentence(headline: Mapping[str, Any]) -> str:
    """Return a sentence that gives a headline's published figure and our score on each test."""
    where = {"paper": "on the paper's split", "patient": "on new patients", "recorder": "on a new recorder"}
    ours = [f"{phrases.percent(estimate)} {where[test]}" for test, estimate in estimates(headline).items() if estimate]
    claim = "" if headline["published"] is None else f"published as {headline['published']:g}%; "
    return f"{headline['label']}: {claim}we measure {' and '.join(ours)}."


def count_outcomes(papers: Sequence[StudySummary]) -> str:
    """Count the outcomes of the papers' main claims, apart from those tested at a reduced size or on other data."""
    claims = [one for study in papers for one in study["conclusions"] if one["outcome"]]
    outcomes = Counter(one["outcome"] for one in claims if one.get("is_counted", True))
    order = sorted(outcomes, key=lambda name: OUTCOMES.index(name) if name in OUTCOMES else -1)
    parts = [f"{outcomes[name]} {name}" for name in order]
    if uncounted := len(claims) - outcomes.total():
        parts.append(f"{uncounted} tested only at a reduced size or on other data")
    return ", ".join(parts)


def overall_stamp(summaries: Sequence[StudySummary]) -> str:
    """Return one line that names the data and the presets behind all these studies."""
    stamps = {summary["stamp"] for summary in summaries}
    if len(stamps) == 1:
        return stamps.pop()
    data = "Real data"
    if any(summary["simulated"] for summary in summaries):
        data = "SIMULATED DATA, not a finding"
    elif any(row["matches_official"] in ("no", "unknown", "absent") for one in summaries for row in one["coverage"]):
        data += ", some from a partial or unconfirmed copy of PhysioNet"
    presets = sorted({json.loads(summary["request"])["preset"] for summary in summaries})
    return f"{data}, {'presets' if len(presets) > 1 else 'preset'} {' and '.join(presets)}"
