"""The upkeep of reports before and after a run, so that none outlives the settings, data and code it describes."""

import json
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.core.generated_folders import clear_front_page, clear_report
from ecgrepro.core.store import read_json
from ecgrepro.data.skipping import merge_causes
from ecgrepro.runner.logs import failure_in
from ecgrepro.runner.report_jobs import ReportJobs
from ecgrepro.runner.results_text import describe_skipped, results_table

NO_MESSAGE = "The job ended without a message. It may have been killed for its use of memory or time."


def _summary_path(jobs: ReportJobs, study: str) -> Path:
    return Path(jobs.layout.study_report["summary"].format(study=study))


def _is_current(jobs: ReportJobs, study: str) -> bool:
    """Return whether a study has a report that was made from the present settings, data and code."""
    try:
        return read_json(_summary_path(jobs, study), "summary")["request"] == jobs.report_request(study)
    except (FileNotFoundError, UserError):
        return False


def _front_page_files(jobs: ReportJobs) -> list[Path]:
    return list(map(Path, jobs.layout.front_page.values()))


def withdraw_stale_reports(jobs: ReportJobs, about_to_be_made: Iterable[str]) -> None:
    """Remove outdated reports before the first job, so that a run that fails leaves no old page behind."""
    remade = {Path(path) for path in about_to_be_made}
    if remade.intersection(_front_page_files(jobs)):
        clear_front_page(_front_page_files(jobs))
    for study in jobs.dag.plans:
        summary = _summary_path(jobs, study)
        # The data check only makes training wait, and no report is made from it.
        inputs = set(jobs.report_files(study)) - {jobs.layout.data_check.format(study=study)}
        if remade.intersection(map(Path, inputs)) or not _is_current(jobs, study):
            if summary.exists():
                clear_front_page(_front_page_files(jobs))
            if summary.exists() and summary not in remade:
                print(f"Removed the outdated report of {study}. Its target is reports/{study}.", file=sys.stderr)
            clear_report(summary.parent)


def _studies_on_front_page(jobs: ReportJobs) -> Collection[str]:
    try:
        return json.loads(Path(jobs.layout.front_page["metrics"]).read_bytes())
    except (OSError, ValueError):
        return ()


def finish_front_page(jobs: ReportJobs, asked_for: Sequence[str], unfinished: Sequence[str] = ()) -> None:
    """Write a front page of all current reports, unless Snakemake has made one that has every requested study."""
    current = [study for study in jobs.dag.plans if _is_current(jobs, study)]
    shown = _studies_on_front_page(jobs)
    if current and (unfinished or not shown or any(study in current and study not in shown for study in asked_for)):
        # This import loads Matplotlib, which must not be loaded while the DAG is built.
        from ecgrepro.report.front import write_front_page

        clear_front_page(_front_page_files(jobs))
        write_front_page([_summary_path(jobs, study) for study in current], jobs.layout.front_page, unfinished)


def describe_results(jobs: ReportJobs, asked_for: Sequence[str]) -> str:
    """Return the skipped records, the results table and the report's path, for those studies that have finished."""
    summaries = [read_json(_summary_path(jobs, study), "summary") for study in asked_for if _is_current(jobs, study)]
    if not summaries:
        return ""
    summaries.sort(key=lambda summary: summary["own"])
    if skipped := describe_skipped(merge_causes(summary["skipped_records"] for summary in summaries)):
        skipped.append("Each study's page lists its own. To ask a server for them again, add --forcerun download.")
    page = jobs.layout.front_page["page"]
    if len(asked_for) == 1:
        page = jobs.layout.study_report["page"].format(study=asked_for[0])
    parts = ("\n".join(skipped), results_table(summaries), f"The report is at {Path(page).resolve()}")
    return "\n\n".join(filter(None, parts))


def report_without_failed_rivals(jobs: ReportJobs, study: str, unmade: Collection[str]) -> list[str]:
    """Write the report of a study in which only the user's own models failed, and return those models' names.

    Snakemake cannot make a file while one of its inputs is missing, so the report is made here. Return an empty list if
    anything else in the study is unfinished.
    """
    files_by_model = jobs.user_model_files(study)
    failed = [name for name, paths in files_by_model.items() if not paths.isdisjoint(unmade)]
    blocked = {path for name in failed for path in files_by_model[name]}
    for path in blocked.intersection(unmade):
        Path(path).unlink(missing_ok=True)  # Any file here was made by the model's earlier code.
    if not failed or not blocked.issuperset({*jobs.dag.results(study), *jobs.pieces(study)}.intersection(unmade)):
        return []
    # These imports load Matplotlib, which must not be loaded while the DAG is built.
    from ecgrepro.runner.judging import judge
    from ecgrepro.runner.reporting import report

    evidence = jobs.layout.evidence.format(study=study)
    facts = jobs.layout.facts.format(study=study)
    judge(evidence, facts, failed)
    report(evidence, facts, jobs.report_request(study), jobs.models(study), _summary_path(jobs, study).parent)
    Path(facts).unlink()  # This makes the next run judge the study again.
    return failed


def account_for_failures(
    jobs: ReportJobs, studies: Sequence[str], unmade: Collection[str], failed_logs: Iterable[str], started: float
) -> str:
    """Write the reports that can still be made, and return a summary of what failed and why.

    The summary repeats each cause, since the jobs' own messages have scrolled away by the end of the run.
    """
    causes: Mapping[str, str] = {failure_in(log, started) or NO_MESSAGE: log for log in failed_logs}
    unfinished = [study for study in studies if not _is_current(jobs, study)]
    left_out = {study: report_without_failed_rivals(jobs, study, unmade) for study in unfinished}
    finish_front_page(jobs, studies, [study for study in unfinished if not left_out[study]])
    lines = [f"{study} is reported without {', '.join(names)}." for study, names in left_out.items() if names]
    lines.append(f"Not finished: {', '.join(unfinished) or 'what follows these jobs'}.")
    lines += [f"  {cause}\n  (See {log})" for cause, log in causes.items()]
    lines.append("Once that is mended, run the same command: finished work is kept, and downloads resume.")
    return "\n".join(lines)
