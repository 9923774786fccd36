"""The entry point of a study's report job.

It looks up the study's own files and passes them on, so that the `report` package need not import `studies`.
"""

from collections.abc import Mapping
from pathlib import Path

from ecgrepro import studies
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Facts, read_facts
from ecgrepro.core.files import PathLike
from ecgrepro.report.page import Page
from ecgrepro.report.study import lay_out, write_study_report


def page_of(facts: Facts, evidence: Evidence) -> Page:
    """Return a study's filled page, made with its own paper.yaml, figures.py and words.jinja."""
    draw = studies.optional_function(facts.study, "figures", "draw")
    return lay_out(facts, evidence, studies.paper(facts.study), studies.folder(facts.study), draw)


def report(
    evidence_folder: PathLike, facts_path: PathLike, request: str, models: Mapping[str, str], folder: PathLike
) -> None:
    """Write a study's report to `folder`, from its evidence and facts."""
    facts = read_facts(facts_path)
    evidence = Evidence(Path(evidence_folder))
    evidence.leave_out(facts.found.get("rivals", {}).get("failed", ()))
    page = page_of(facts, evidence)
    write_study_report(page, request, models, Path(folder))
