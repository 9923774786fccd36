"""A run's start and end. `workflow` is Snakemake's object of that name; nothing else in the package touches it."""

import atexit
import logging
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from ecgrepro.config_file import names_as_typed
from ecgrepro.errors import UserError
from ecgrepro.layout import DATA
from ecgrepro.runner import costs, gpus, handlers, job_records, results_text
from ecgrepro.runner.context import Context
from ecgrepro.runner.forking import OWNER
from ecgrepro.runner.report_jobs import ReportJobs
from ecgrepro.runner.reuse import Shelf
from ecgrepro.specs import BASELINE

DEFAULT_RATE_LIMIT = (100, 1)  # jobs, seconds
STOPPED = "Stopped. Run the same command to go on: finished work is kept."


def check_config(config: dict[str, Any], workflow: Any) -> None:
    """Refuse a repeated key in a config file, and put back the text of any name that Snakemake read as a number."""
    asked = workflow.config_settings
    from_snakefile = [path for path in workflow.configfiles if path not in asked.configfiles]
    config.update(names_as_typed(config, [*from_snakefile, *asked.configfiles], asked.config_args or ()))


class Launch:
    def __init__(self, reporting: ReportJobs, workflow: Any) -> None:
        """While the Snakefile is read, which is before any code is fingerprinted."""
        self.reporting = reporting
        self.dag = reporting.dag
        self.workflow = workflow
        self.started = time.time()
        self.jobs: list[Any] = []
        self._asked_for: list[str] = []  # the studies whose reports are targets
        self._results = ""
        self._problems = ""
        if any(method.name == "APPTAINER" for method in workflow.deployment_settings.deployment_method):
            raise UserError(
                "`--sdm apptainer` is not offered: every job needs the ecgrepro that runs Snakemake. Start Snakemake "
                "inside the container, and drop the option."
            )
        if workflow.is_main_process:
            job_records.restore(self.dag.layout)
            workflow.logger_manager.logger.addFilter(self._notice_an_idle_run)
            atexit.register(self._print_ending)  # at exit, so that it follows Snakemake's own last lines
        is_local = workflow.is_main_process and workflow.local_exec
        self.gpus = gpus.usable(self.dag.config.gpu) if is_local else []
        if self.gpus and "gpu" not in workflow.global_resources:
            workflow.register_resource("gpu", len(self.gpus))

    @property
    def _cores(self) -> int:
        return self.workflow.resource_settings.cores or 1

    def gpus_a_job(self, wildcards: Any) -> int | None:
        return 1 if self.dag.config.gpu or self.gpus else None

    def targets(self, *studies: str) -> list[str]:
        """A target rule's input. Snakemake asks only those that were named, even in a dry run, so costs go here."""
        new = [study for study in studies if study not in self._asked_for]
        self._asked_for += new
        if self.workflow.is_main_process and (estimate := costs.announcement(self.dag, new, self._cores)):
            print(estimate, file=sys.stderr)
        for notice in (notice for study in new for notice in self.dag.plans[study].notices):
            print(notice, file=sys.stderr)
        return [path for study in studies for path in self.reporting.targets(study)]

    def _forced_rules(self) -> list[str]:
        asked = self.workflow.dag_settings
        named = {*asked.forcerun, *(asked.targets if asked.forcetargets else ())}
        files = {Path(name).resolve() for name in named}
        return sorted(
            {
                job.rule.name
                for job in self.jobs
                if asked.forceall or job.rule.name in named or any(Path(path).resolve() in files for path in job.output)
            }
        )

    def _drop_the_default_rate_limit(self) -> None:
        """With any limit, each wake-up of the scheduler starts a timer that wakes it again, and the timers pile up.

        No option turns it off, and a longer span would hold up the exit. The default is never reached here.
        """
        limiter = self.workflow.scheduler.job_rate_limiter
        if limiter and (limiter.max_jobs, limiter.timespan) == DEFAULT_RATE_LIMIT:
            self.workflow.scheduler.job_rate_limiter = None

    def _scratch(self) -> str:
        folder = tempfile.mkdtemp(prefix="ecgrepro-")
        Path(folder, OWNER).write_text(str(os.getpid()))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return folder

    def _describe_finished(self, job: Any) -> str:
        """Return the line to print for a data check or a training, and nothing for other jobs."""
        study = job.wildcards_dict.get("study")
        run = self.dag.runs.get((study, job.wildcards_dict.get("run")))
        if check := job.output.get("data_check"):
            return results_text.describe_data_check(study, str(check))
        if run and job.output.get("training") and not (run.rival and run.rival.name == BASELINE):
            return results_text.describe_training(study, run.name, str(job.output.predictions))
        return ""

    def _show_progress(self) -> bool:
        plugins = self.workflow.logger_manager.plugin_handlers
        plugin = next((one for one in plugins if hasattr(one, "progress") and one.writes_to_stream), None)
        if plugin is None:
            return False
        from ecgrepro.runner.progress import Progress

        jobs = {job.jobid: job for job in self.jobs}
        kinds = {number: (job.rule.name, job.wildcards_dict.get("study")) for number, job in jobs.items()}
        expected = costs.job_seconds(self.dag, kinds)
        print(f"Running {len(jobs)} jobs. Snakemake's own log is in .snakemake/log/.", file=sys.stderr)
        plugin.progress = Progress(expected, self._cores, lambda number: self._describe_finished(jobs[number]))
        return True

    @property
    def _outputs(self) -> list[str]:
        return [str(path) for job in self.jobs for path in job.output]

    def _prepare_folders(self) -> None:
        Path(DATA).mkdir(exist_ok=True)  # dvc.yaml lists it, and DVC fails without it, but the demo puts nothing there
        handlers.withdraw_stale_reports(self.reporting, self._outputs)

    def start(self) -> None:
        """Once the jobs are known, and before the first."""
        self.jobs = list(self.workflow.dag.needrun_jobs())
        job_records.begin_rewriting(self.dag.layout)
        self._prepare_folders()
        shelf = Shelf(self.dag.config.reuse_gb * 1e9)
        shelf.trim()
        for job in self.jobs:
            if job.output:
                shelf.rescue(str(job.output[0]))
        self._drop_the_default_rate_limit()
        Context(
            started=self.started,
            reuse_bytes=shelf.limit,
            forced_rules=self._forced_rules(),
            scratch=self._scratch() if self.workflow.local_exec else None,
            gpus=self.gpus,
            progress_shown=self._show_progress(),
        ).announce()

    def _gather_results(self) -> None:
        handlers.finish_front_page(self.reporting, self._asked_for)
        self._results = handlers.describe_results(self.reporting, self._asked_for)

    def _notice_an_idle_run(self, record: logging.LogRecord) -> bool:
        """Finish a run that has no job to do. Snakemake calls no handler for one, and only logs this message."""
        if str(record.msg).startswith("Nothing to be done") and not self.workflow.dryrun and self._asked_for:
            self._prepare_folders()
            self._gather_results()
        return True

    def succeed(self) -> None:
        job_records.save(self.dag.layout)
        self._gather_results()

    def fail(self) -> None:
        job_records.save(self.dag.layout)
        scheduler = self.workflow.scheduler
        if scheduler._user_kill or not scheduler.failed:
            self._problems = STOPPED
            return
        begun = {job.wildcards_dict.get("study") for job in self.jobs}
        logs = sorted(str(log) for job in scheduler.failed for log in job.log)
        unmade = {str(path) for job in self.jobs if not self.workflow.dag.finished(job) for path in job.output}
        studies = [name for name in self.dag.plans if name in begun]
        self._problems = handlers.account_for_failures(self.reporting, studies, unmade, logs, self.started)
        self._results = handlers.describe_results(self.reporting, self._asked_for)

    def _print_ending(self) -> None:
        for text, stream in ((self._results, sys.stdout), (self._problems, sys.stderr)):
            if text:
                print(f"\n{text}", file=stream, flush=True)
