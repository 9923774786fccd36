"""What the published pages, the README's table and the article all say, as plain data that each can lay out."""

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
    Study,
    estimate_of,
    estimates,
    leading_rows,
    name_of,
    overall_stamp,
    qualified,
    tally,
    with_notes,
)

OVERVIEW_TITLES = ("Score", "Published", "Our rerun", "Simple baseline", "New people", "Why")
INCOMPLETE = {"no": "In part, or altered", "unknown": "Unconfirmed", "absent": "Missing"}
WITHOUT_EVIDENCE = (
    "From an earlier release, which kept no evidence, so it cannot be rebuilt. It has no baseline, and its verdicts "
    "follow a more cautious rule."
)
DAGGER = "†"
# "Less data" beside a lower score would read as its cause, which only the table of gaps can show.
FIDELITY_WORDS = {SAME: "", LESS_DATA: "on part of the data"}


def _published(value: float | None) -> str:
    return "" if value is None else f"{value:g}"


def _score(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    interval = tables.interval(estimate)
    return f"{estimate.value:.1f} ({interval})" if interval else f"{estimate.value:.1f}"


def _headlines(study: Study) -> list[tuple[str, ...]]:
    """A row of titles, then the figures, without the columns that would be empty."""
    rows = [["Result", "Published", *TEST_NAMES.values(), "Outcome on the paper's split"]]
    for headline in study["headlines"]:
        scores = map(_score, estimates(headline).values())
        outcome = qualified(headline["paper_verdict"], headline["fidelity"])
        rows.append([headline["label"], _published(headline["published"]), *scores, outcome])
    return list(zip(*(column for column in zip(*rows, strict=True) if any(column[1:])), strict=True))


def _without_class_code(estimate: Estimate | None, study: Study) -> Estimate | None:
    """The first table has no room to explain one."""
    if estimate and estimate.mostly_one_person in study["classes"]:
        return replace(estimate, mostly_one_person="one class")
    return estimate


def _overview(study: Study) -> list[list[str]]:
    """A paper's rows of the first table, which `OVERVIEW_TITLES` names."""
    rows = []
    for row in leading_rows(study):
        scores = (estimate_of(row, key) for key in ("paper", "baseline", "patient"))
        rerun, baseline, new = (_score(_without_class_code(one, study)) for one in scores)
        outcome = ", ".join(filter(None, [row["paper_verdict"], FIDELITY_WORDS.get(row["fidelity"], row["fidelity"])]))
        rerun += f": {outcome}" if outcome else ""
        published = _published(row["published"]) + (" (our mean)" if row.get("is_our_mean") else "")
        new = "not comparable" if row.get("patient_has_other_inputs") else new
        rows.append([row["label"], published, rerun, baseline, new, row.get("reason", "")])
    return rows


def _laid_out(study: Study) -> dict[str, Any]:
    told = with_notes(study["conclusions"])
    for one in told["claims"]:
        notes = ", ".join(map(str, one["notes"]))
        remark = "; ".join(filter(None, [one["fidelity"], notes and f"see {notes}"]))
        one["remark"] = f"({remark})" if remark else ""
    names = [name if code.replace("_", " ") == name else f"{code} is {name}" for code, name in study["classes"].items()]
    figures = [one for one in study["exhibits"] if one["kind"] == "figure"]
    origin = study["origin"]
    return {
        **study,
        **told,
        "name": name_of(study),
        "doi": doi_of(study["citation"]),
        "source": "Not a re-run of a paper." if study["own"] else study["citation"],
        "notice": "" if study["has_evidence"] else WITHOUT_EVIDENCE,
        "mark": "" if study["has_evidence"] else DAGGER,
        "classes": "; ".join(names),
        "overview": _overview(study),
        "tally": tally([study]),
        "change": phrases.change(Estimate(*study["new_people"])) if study["new_people"] else "not measured",
        "headlines": _headlines(study),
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


def content_of(studies: Sequence[Study]) -> dict[str, Any]:
    coverage = [row for study in studies for row in study["coverage"]]
    # Studies can come from different copies, and a database is official only if it was so in all.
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
        "tally": tally(papers),
        "gaps": {
            "title": gap_table.TITLE,
            "columns": gap_table.COLUMNS,
            "rows": gap_table.gap_rows(papers),
            "note": gap_table.NOTE,
        },
        "papers": list(map(_laid_out, papers)),
        "own": [_laid_out(study) for study in studies if study["own"]],
        "copies": {text: names for text, names in copies.items() if names},
        "credits": credit_lines(coverage, [one for study in studies for one in study["references"]]),
    }
