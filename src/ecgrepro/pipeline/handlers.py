"""What happens around a run, so that no report outlives the settings and data that it describes."""

from collections.abc import Iterable
from pathlib import Path

from ecgrepro.errors import UserError
from ecgrepro.files import remove
from ecgrepro.pipeline.dag import Dag
from ecgrepro.store import read_json


def _summary(dag: Dag, study: str) -> Path:
    return Path(dag.layout.study_report["summary"].format(study=study))


def _is_current(dag: Dag, study: str) -> bool:
    try:
        return read_json(_summary(dag, study), "summary")["request"] == dag.report_request(study)
    except (FileNotFoundError, UserError):
        return False


def withdraw_stale_reports(dag: Dag, about_to_be_made: Iterable[str]) -> None:
    """Before the first job, so that a run that fails leaves no old page behind. Pages take seconds to make again."""
    remade = {Path(path) for path in about_to_be_made}
    for study in dag.plans:
        outdated = remade.intersection(map(Path, dag.targets(study))) or not _is_current(dag, study)
        if outdated:
            if _summary(dag, study).exists():
                for path in dag.layout.front_page.values():
                    remove(Path(path))
            remove(_summary(dag, study).parent)


def finish_front_page(dag: Dag, just_made: Iterable[str]) -> None:
    """After a run for single studies, gather the reports that are current."""
    page = dag.layout.front_page["page"]
    current = [_summary(dag, study) for study in dag.plans if _is_current(dag, study)]
    if current and page not in set(just_made):
        from ecgrepro.report.front import write_front_page  # brings in Matplotlib, which building the DAG must not

        write_front_page(current, dag.layout.front_page)
    if Path(page).exists():
        print(f"The report is at {Path(page).resolve()}")
