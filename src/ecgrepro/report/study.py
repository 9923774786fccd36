"""The report stage for one study, which writes its page, tables, figures, models and summary."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import yaml

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import TESTS, Facts, Headline
from ecgrepro.core.files import atomic, write_bytes, write_text
from ecgrepro.core.generated_folders import REPORT_FILE_LIST, clear_report, write_file_list
from ecgrepro.core.store import write_json
from ecgrepro.report import shared_figures
from ecgrepro.report.credits import credit_lines, credits_beyond_coverage
from ecgrepro.report.gap_table import summarise_gap
from ecgrepro.report.html import Picture, render
from ecgrepro.report.page import Page
from ecgrepro.report.summary import RULE, headline_rows, headline_sentence, name_of
from ecgrepro.report.tables import Table

Draw = Callable[[Facts, Evidence, Mapping[str, Any]], shared_figures.Drawn]


def _exhibit_entry(paper: Mapping[str, Any], block: Table | Picture) -> dict[str, Any]:
    """Return the summary's entry for a table or figure.

    A main table's entry includes its cells, for the published page and the article.
    """
    kind = "table" if isinstance(block, Table) else "figure"
    main = block.name in paper.get(f"main_{kind}s", [block.name])
    exhibit = {"kind": kind, "name": block.name, "title": block.title, "note": block.note, "main": main}
    if main and isinstance(block, Table):
        exhibit |= {"groups": block.groups, "titles": [one.name for one in block.columns], "rows": block.cells()}
    return exhibit


def _headline_entry(headline: Headline) -> dict[str, Any]:
    """Return the summary's entry for a headline row."""
    row: dict[str, Any] = {"label": headline.label, "published": headline.published, "experiment": headline.experiment}
    row |= {test: astuple(headline.scores[test]) if test in headline.scores else None for test in TESTS}
    verdict = headline.verdict
    return row | {"paper_verdict": verdict.outcome if verdict else "", "fidelity": verdict.fidelity if verdict else ""}


def _headline_variant(page: Page) -> dict[str, Any] | None:
    """Return a paper's headline result if paper.yaml names no `model` for it, so the overview table cannot show it."""
    named = page.paper["contest"].get("headline")
    claim = page.facts.claims.get(named["claim"]) if named else None
    if claim is None or claim.measured is None or claim.verdict is None or "model" in named:
        return None
    figures = {"published": claim.published, "measured": claim.measured.value, "outcome": claim.verdict.outcome}
    return {"network": named["network"], **figures}


def _answer_entry(page: Page) -> dict[str, Any] | None:
    """Return the summary's entry for the paper's row of the overview table, or None if the study has no such row."""
    answer = page.facts.answer
    if answer is None:
        return None
    notes = [f"without {page.reasons.class_name(name)}" for name in page.facts.missing_classes]
    notes += ["one class fewer on new people"] if answer.without_class else []
    contest = page.paper["contest"]
    return {
        "text": page.answer,
        "reason": page.reason,
        "label": f"{answer.metric.title} of the {answer.network}" + "".join(f" ({note})" for note in notes),
        "published": answer.published,
        "is_our_mean": contest.get("is_our_mean", False) and answer.network == contest.get("network"),
        "patient_has_other_inputs": "new_people_get" in contest,
        "headline": _headline_variant(page),
        "paper": astuple(answer.scores["paper"]),
        "patient": astuple(answer.scores["patient"]),
        "baseline": astuple(answer.baseline["paper"]),
        "baseline_on_new_people": astuple(answer.baseline["patient"]),
        "same_person": answer.same_person,
        "paper_verdict": answer.verdict.outcome if answer.verdict else "",
        "fidelity": answer.verdict.fidelity if answer.verdict else "",
    }


def _compared_models(facts: Facts) -> dict[str, dict[str, Any]]:
    """Return the scores of the baseline and of the user's models, by name and then by protocol."""
    rivals = facts.found.get("rivals", {"tests": []})
    scores: dict[str, dict[str, Any]] = {}
    for test in rivals["tests"]:
        # A paper's overview row already scores its network by this metric, so the network is skipped. In any other
        # study the headline may use another metric, so the network is kept and the metric is named.
        for result in test["results"][1:] if facts.answer else test["results"]:
            name = result["name"] if facts.answer else f"{result['name']}, {rivals['metric'].title.lower()}"
            scores.setdefault(name, {}).setdefault(test["protocol"], astuple(result["estimate"]))
    return scores


def _claims_csv_rows(page: Page) -> list[dict[str, Any]]:
    run_caveats = page.reasons.caveats()
    return [
        {
            "study": page.facts.study,
            "table": row.table,
            "model": row.model,
            "protocol": row.protocol,
            "metric": row.metric,
            "published": row.published,
            "measured": row.estimate.value,
            "ci_low": row.estimate.low,
            "ci_high": row.estimate.high,
            "subjects": row.estimate.subjects,
            "verdict": row.verdict.outcome if row.verdict else "",
            "caveats": "; ".join([*map(page.reasons.of, row.caveats), *run_caveats]),
            "trainings": row.trainings,
            "reason": " ".join(f"{page.reasons.of(one)}." for one in row.verdict.differences) if row.verdict else "",
            "fidelity": row.verdict.fidelity if row.verdict else "",
        }
        for row in page.facts.measurements
    ]


def _summary(page: Page, request: str) -> dict[str, Any]:
    """Return the contents of summary.json, from which the front page and the article are made."""
    facts = page.facts
    paper = page.paper
    headlines = list(map(_headline_entry, facts.headlines))
    opening = [] if page.conclusions else list(map(headline_sentence, headlines[:1]))
    patient_wise_step = facts.found.get("new_people")
    noise_credit = [] if facts.simulated else credits_beyond_coverage(facts.found["data"]["downloaded"], facts.coverage)
    return {
        "request": request,
        "study": facts.study,
        "title": paper.get("title", facts.study),
        "citation": paper.get("citation", ""),
        "own": paper.get("own", "citation" not in paper),
        "simulated": facts.simulated,
        "has_evidence": True,
        "stamp": page.stamp,
        "caveats": page.reasons.caveats(),
        "missing_classes": facts.missing_classes,
        "skipped_records": facts.found["data"].get("skipped", {}),
        "answer": _answer_entry(page),
        "gap": summarise_gap(facts, paper),
        "compared_models": _compared_models(facts),
        "findings": [*opening, *page.findings],
        "findings_on": page.findings_on,
        "conclusions": page.conclusions,
        "new_people": patient_wise_step and astuple(patient_wise_step["change"]),
        "classes": paper.get("classes", {}),
        "departures": paper.get("departures", []),
        "method": paper.get("method", ""),
        "warning": paper.get("warning", ""),
        "references": [*noise_credit, *paper.get("references", [])],
        "rule": RULE,
        "headlines": headlines,
        "claims": _claims_csv_rows(page),
        "coverage": facts.coverage,
        "protocols": paper.get("protocols", {}),
        "exhibits": [_exhibit_entry(paper, block) for block in page.blocks if isinstance(block, Table | Picture)],
    }


def lay_out(facts: Facts, evidence: Evidence, paper: Mapping[str, Any], study_folder: Path, draw: Draw | None) -> Page:
    """Draw a study's figures and return its filled page. `study_folder` may hold a words.jinja."""
    drawn = dict(shared_figures.draw_shared_figures(facts))
    drawn.update((draw or shared_figures.each_experiment)(facts, evidence, paper))
    steps = {"steps": shared_figures.steps_table(facts.chains)} if facts.chains else {}
    page = Page(replace(facts, tables=facts.tables | steps), paper, drawn)
    page.fill(evidence, study_folder)
    return page


def write_study_report(page: Page, request: str, models: Mapping[str, str], folder: Path) -> None:
    """Write a study's report to `folder`, replacing any earlier report as a whole.

    `models` maps a path inside the report's models/ folder to the file to copy there. `request` is stored in the
    summary, so that a later run can tell whether the report is still current.
    """
    summary = _summary(page, request)
    provenance = page.facts.provenance
    shown = {key: value for key, value in provenance.items() if key not in ("inputs", "pieces")}
    html = render(
        "study.html",
        **summary,
        name=name_of(summary),
        headline_table=Table(
            f"{page.facts.study}-in-short",
            "In short",
            headline_rows(summary["headlines"]),
            "" if summary["own"] else RULE,
        ),
        blocks=[(type(block).__name__, block) for block in page.blocks],
        credits=credit_lines(page.facts.coverage, summary["references"]),
        provenance=yaml.safe_dump(shown, sort_keys=False, default_flow_style=None),
    )
    clear_report(folder)
    with atomic(folder) as scratch:
        for block in page.blocks:
            if isinstance(block, Table):
                write_text(scratch / "tables" / f"{block.name}.csv", block.csv(page.stamp))
                write_text(scratch / "tables" / f"{block.name}.tex", block.latex(page.stamp))
            elif isinstance(block, Picture):
                write_bytes(scratch / "figures" / f"{block.name}.png", block.png)
        for name, source in models.items():
            (scratch / "models" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, scratch / "models" / name)
        write_text(scratch / "index.html", html)
        write_json(scratch / "provenance.json", "provenance", provenance)
        write_json(scratch / "summary.json", "summary", summary)
        write_file_list(scratch / REPORT_FILE_LIST)
