"""The content that the published pages, the README's table and the article share, as plain data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ecgrepro.analysis.verdicts import LESS_DATA, SAME
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.report import gap_table, phrases, tables
from ecgrepro.report.credits import credit_lines, doi_of
from ecgrepro.report.summary import (
    TEST_NAMES,
    StudySummary,
    count_outcomes,
    estimate_of,
    estimates,
    leading_rows,
    name_of,
    outcome_with_fidelity,
    overall_stamp,
    with_notes,
)

OVERVIEW_TITLES = ("Score", "Published", "Our rerun", "Simple baseline", "New people", "Why")
INCOMPLETE = {"no": "In part, or altered", "unknown": "Unconfirmed", "absent": "Missing"}
WITHOUT_EVIDENCE = (
    "From an earlier release, which kept no evidence, so it cannot be rebuilt. It has no baseline, and its verdicts "
    "follow a more cautious rule."
)
DAGGER = "†"
# The words "less data" beside a lower score would be read as its cause, which only the table of gaps can establish.
FIDELITY_WORDS = {SAME: "", LESS_DATA: "on part of the data"}


def _published_cell(value: float | None) -> str:
    return "" if value is None else f"{value:g}"


def _score_cell(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    interval = tables.interval(estimate)
    return f"{estimate.value:.1f} ({interval})" if interval else f"{estimate.value:.1f}"


def _headline_table(study: StudySummary) -> list[tuple[str, ...]]:
    """Return a row of titles and then a row for each headline, leaving out any column that would be empty."""
    rows = [["Result", "Published", *TEST_NAMES.values(), "Outcome on the paper's split"]]
    for headline in study["headlines"]:
        scores = map(_score_cell, estimates(headline).values())
        outcome = outcome_with_fidelity(headline["paper_verdict"], headline["fidelity"])
        rows.append([headline["label"], _published_cell(headline["published"]), *scores, outcome])
    return list(zip(*(column for column in zip(*rows, strict=True) if any(column[1:])), strict=True))


def _without_class_code(estimate: Estimate | None, study: StudySummary) -> Estimate | None:
    """Replace any class code in the estimate's note by "one class". The overview table has no room to explain codes."""
    if estimate and estimate.mostly_one_person in study["classes"]:
        return replace(estimate, mostly_one_person="one class")
    return estimate


def _overview_rows(study: StudySummary) -> list[list[str]]:
    """Return a paper's rows of the overview table, whose columns are `OVERVIEW_TITLES`."""
    rows = []
    for row in leading_rows(study):
        scores = (estimate_of(row, key) for key in ("paper", "baseline", "patient"))
        rerun, baseline, unseen = (_score_cell(_without_class_code(one, study)) for one in scores)
        outcome = ", ".join(filter(None, [row["paper_verdict"], FIDELITY_WORDS.get(row["fidelity"], row["fidelity"])]))
        rerun += f": {outcome}" if outcome else ""
        published = _published_cell(row["published"]) + (" (our mean)" if row.get("is_our_mean") else "")
        unseen = "not comparable" if row.get("patient_has_other_inputs") else unseen
        rows.append([row["label"], published, rerun, baseline, unseen, row.get("reason", "")])
    return rows


def _study_content(study: StudySummary) -> dict[str, Any]:
    """Return a study's summary, with the formatted text and tables that the templates need added to it."""
    claims_with_notes = with_notes(study["conclusions"])
    for one in claims_with_notes["claims"]:
        notes = ", ".join(map(str, one["notes"]))
        remark = "; ".join(filter(None, [one["fidelity"], notes and f"see {notes}"]))
        one["remark"] = f"({remark})" if remark else ""
    names = [name if code.replace("_", " ") == name else f"{code} is {name}" for code, name in study["classes"].items()]
    figures = [one for one in study["exhibits"] if one["kind"] == "figure"]
    origin = study["origin"]
    return {
        **study,
        **claims_with_notes,
        "name": name_of(study),
        "doi": doi_of(study["citation"]),
        "source": "Not a re-run of a paper." if study["own"] else study["citation"],
        "notice": "" if study["has_evidence"] else WITHOUT_EVIDENCE,
        "mark": "" if study["has_evidence"] else DAGGER,
        "classes": "; ".join(names),
        "overview": _overview_rows(study),
        "tally": count_outcomes([study]),
        "change": phrases.change(Estimate(*study["new_people"])) if study["new_people"] else "not measured",
        "headlines": _headline_table(study),
        "limits": [*(f"In this run: {caveat}." for caveat in study["caveats"]), *study["departures"]],
        "main_figures": [one for one in figures if one.get("main", True)],
        "other_figures": [one for one in figures if not one.get("main", True)],
        "main_tables": [one for one in study["exhibits"] if "rows" in one],
        "tables": [one for one in study["exhibits"] if one["kind"] == "table"],
        "absent": phrases.listed(
            {row["database"]: None for row in study["coverage"] if row["matches_official"] == "absent"}
        ),
        "short": [row for row in study["coverage"] if row["matches_official"] in INCOMPLETE],
        "origin": f"Seed {origin['seed']}, on {'; '.join(origin['hardware'])}. Commit: {origin['commit']}.",
    }


def published_content(studies: Sequence[StudySummary]) -> dict[str, Any]:
    """Return everything that the front page, the published pages and the article say about these studies."""
    coverage = [row for study in studies for row in study["coverage"]]
    # Studies can use different copies of a database. It counts as official only if every study's copy was.
    official_first = sorted(coverage, key=lambda row: row["matches_official"] != "yes")
    states = {row["database"]: row["matches_official"] for row in official_first}
    copies = {
        text: ", ".join(sorted(name for name in DATABASES if states.get(name) == state))
        for state, text in ({"yes": "The official files"} | INCOMPLETE).items()
    }
    papers = [study for study in studies if not study["own"]]
    by_rule = sorted(papers, key=lambda study: not study["has_evidence"])
    return {
        "stamp": overall_stamp(studies),
        "simulated": any(study["simulated"] for study in studies),
        "overview_titles": OVERVIEW_TITLES,
        "dagger": "" if all(study["has_evidence"] for study in studies) else f"{DAGGER} {WITHOUT_EVIDENCE}",
        "rules": list(
            dict.fromkeys(one["rule"] if one["has_evidence"] else f"{DAGGER} {one['rule']}" for one in by_rule)
        ),
        "tally": count_outcomes(papers),
        "gaps": {
            "title": gap_table.TITLE,
            "columns": gap_table.COLUMNS,
            "rows": gap_table.gap_rows(papers),
            "note": gap_table.NOTE,
        },
        "papers": list(map(_study_content, papers)),
        "own": [_study_content(study) for study in studies if study["own"]],
        "copies": {text: names for text, names in copies.items() if names},
        "credits": credit_lines(coverage, [one for study in studies for one in study["references"]]),
    }
