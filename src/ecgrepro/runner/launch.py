"""The work done at the start and the end of a call of Snakemake. The workflow's handlers call `Launch`."""

import atexit
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from ecgrepro.core.layout import DATA
from ecgrepro.runner import costs, gpus, handlers, results_text
from ecgrepro.runner import snakemake_workarounds as workarounds
from ecgrepro.runner.context import Context
from ecgrepro.runner.forking import OWNER
from ecgrepro.runner.report_jobs import ReportJobs
from ecgrepro.runner.result_cache import ResultCache
from ecgrepro.specs import BASELINE

STOPPED = "Stopped. Run the same command to go on: finished work is kept."


class Launch:
    """One call of Snakemake. It is created while the Snakefile is read, before any code is fingerprinted."""

    def __init__(self, reporting: ReportJobs, workflow: Any) -> None:
        self.reporting = reporting
        self.dag = reporting.dag
        self.workflow = workflow
        self.cores = workarounds.core_count(workflow)
        self.started = time.time()
        self.jobs: list[Any] = []
        self._requested_studies: list[str] = []  # the studies whose reports are targets
        self._results = ""
        self._problems = ""
        workarounds.refuse_containers(workflow)
        if workflow.is_main_process:
            workarounds.restore_job_records(self.dag.layout)
            workarounds.on_nothing_to_do(workflow, self._finish_idle_run)
            atexit.register(self._print_ending)  # Printing at exit puts it after Snakemake's own last lines.
        is_local = workflow.is_main_process and workflow.local_exec
        self.gpus = gpus.usable(self.dag.config.gpu) if is_local else []
        if self.gpus:
            workarounds.limit_gpu_jobs(workflow, len(self.gpus))

    def gpus_per_job(self, wildcards: Any) -> int | None:
        return 1 if self.dag.config.gpu or self.gpus else None

    def targets(self, *studies: str) -> list[str]:
        """Return every file of these studies, and print what they will cost.

        This is a target rule's input function. Snakemake calls it only for the targets that were named, even in a dry
        run, so it is where we learn which studies the user wants.
        """
        new = [study for study in studies if study not in self._requested_studies]
        self._requested_studies += new
        if self.workflow.is_main_process and (estimate := costs.describe_costs(self.dag, new, self.cores)):
            print(estimate, file=sys.stderr)
        for notice in (notice for study in new for notice in self.dag.plans[study].notices):
            print(notice, file=sys.stderr)
        return [path for study in studies for path in self.reporting.targets(study)]

    def _make_scratch_folder(self) -> str:
        """Create a private folder for this run's local jobs, which is removed at exit, and return its path."""
        folder = tempfile.mkdtemp(prefix="ecgrepro-")
        Path(folder, OWNER).write_text(str(os.getpid()))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return folder

    def _describe_finished(self, job: Any) -> str:
        """Return the line to print for a data check or a training run, and nothing for other jobs."""
        study = job.wildcards_dict.get("study")
        run = self.dag.runs.get((study, job.wildcards_dict.get("run")))
        if check := job.output.get("data_check"):
            return results_text.describe_data_check(study, str(check))
        if run and job.output.get("training") and not (run.rival and run.rival.name == BASELINE):
            return results_text.describe_training(study, run.name, str(job.output.predictions))
        return ""

    def _show_progress(self) -> bool:
        """Start our progress display, and return False if the user asked for Snakemake's own output."""
        plugin = workarounds.progress_plugin(self.workflow)
        if plugin is None:
            return False
        from ecgrepro.runner.progress import Progress

        jobs = {job.jobid: job for job in self.jobs}
        kinds = {number: (job.rule.name, job.wildcards_dict.get("study")) for number, job in jobs.items()}
        expected = costs.job_seconds(self.dag, kinds)
        print(f"Running {len(jobs)} jobs. Snakemake's own log is in .snakemake/log/.", file=sys.stderr)
        plugin.progress = Progress(expected, self.cores, lambda number: self._describe_finished(jobs[number]))
        return True

    def _prepare_folders(self) -> None:
        """Create the data folder, and remove the reports that are out of date."""
        # dvc.yaml lists this folder and DVC fails without it, but the demo puts nothing there.
        Path(DATA).mkdir(exist_ok=True)
        handlers.withdraw_stale_reports(self.reporting, [str(path) for job in self.jobs for path in job.output])

    def start(self) -> None:
        """Remove outdated reports, cache the results that are about to be replaced, and give the jobs their context."""
        self.jobs = workarounds.jobs_to_run(self.workflow)
        workarounds.release_job_records(self.dag.layout)
        self._prepare_folders()
        result_cache = ResultCache(self.dag.config.reuse_gb * 1e9)
        result_cache.trim()
        for job in self.jobs:
            if job.output:
                result_cache.rescue(str(job.output[0]))
        workarounds.drop_default_rate_limit(self.workflow)
        Context(
            started=self.started,
            reuse_bytes=result_cache.limit,
            forced_rules=workarounds.forced_rules(self.workflow),
            scratch=self._make_scratch_folder() if self.workflow.local_exec else None,
            gpus=self.gpus,
            progress_shown=self._show_progress(),
        ).export_to_environment()

    def _gather_results(self) -> None:
        """Bring the front page up to date, and prepare the results table that is printed at exit."""
        handlers.finish_front_page(self.reporting, self._requested_studies)
        self._results = handlers.describe_results(self.reporting, self._requested_studies)

    def _finish_idle_run(self) -> None:
        """Show the results of the requested studies when Snakemake has no job to run."""
        if self._requested_studies:
            self._prepare_folders()
            self._gather_results()

    def succeed(self) -> None:
        """Save the job records, and prepare the results table."""
        workarounds.save_job_records(self.dag.layout)
        self._gather_results()

    def fail(self) -> None:
        """Save the job records, report the studies that did finish, and prepare an account of the failures."""
        workarounds.save_job_records(self.dag.layout)
        if not (failed := workarounds.failed_jobs(self.workflow)):
            self._problems = STOPPED
            return
        started_studies = {job.wildcards_dict.get("study") for job in self.jobs}
        logs = sorted(str(log) for job in failed for log in job.log)
        unmade = workarounds.unmade_outputs(self.workflow, self.jobs)
        studies = [name for name in self.dag.plans if name in started_studies]
        self._problems = handlers.account_for_failures(self.reporting, studies, unmade, logs, self.started)
        self._results = handlers.describe_results(self.reporting, self._requested_studies)

    def _print_ending(self) -> None:
        for text, stream in ((self._results, sys.stdout), (self._problems, sys.stderr)):
            if text:
                print(f"\n{text}", file=stream, flush=True)
