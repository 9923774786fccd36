"""Setting a run up. `workflow` is Snakemake's object of that name; nothing else in the package touches it."""

import atexit
import os
import shutil
import sys
import tempfile
import time
from functools import cached_property
from pathlib import Path
from typing import Any

from ecgrepro.errors import UserError
from ecgrepro.jobs import gpus
from ecgrepro.jobs.context import Context
from ecgrepro.jobs.forking import OWNER
from ecgrepro.jobs.reuse import Shelf
from ecgrepro.pipeline import costs
from ecgrepro.pipeline.dag import Dag

DEFAULT_RATE_LIMIT = (100, 1)  # jobs, seconds


class Launch:
    def __init__(self, dag: Dag, workflow: Any) -> None:
        """While the Snakefile is read, which is before any code is fingerprinted."""
        self.dag, self.workflow, self.started = dag, workflow, time.time()
        if any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
            raise UserError(
                "`--sdm conda` is not offered: every job needs the ecgrepro that runs Snakemake. Activate the "
                "environment that has it, which may be a conda one, and drop the option."
            )
        # Here, so that a dry run says it too. Snakemake has not parsed its targets yet.
        if workflow.is_main_process and (estimate := costs.announcement(dag, self._studies(), self._cores)):
            print(estimate, file=sys.stderr)

    @property
    def _cores(self) -> int:
        return self.workflow.resource_settings.cores or 1

    def _studies(self) -> list[str]:
        named = [study for study in self.dag.plans if any(study in Path(word).parts[1:] for word in sys.argv)]
        return named if named and "reports/all" not in sys.argv else self.dag.chosen

    @cached_property
    def gpus(self) -> list[str]:
        return gpus.usable(self.dag.config.gpu) if self.workflow.is_main_process and self.workflow.local_exec else []

    def gpus_a_job(self, wildcards: Any) -> int | None:
        return 1 if self.dag.config.gpu or self.gpus else None

    def _forced_rules(self, jobs: list[Any]) -> list[str]:
        asked = self.workflow.dag_settings
        named = {*asked.forcerun, *(asked.targets if asked.forcetargets else ())}
        files = {Path(name).resolve() for name in named}
        return sorted(
            {
                job.rule.name
                for job in jobs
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

    def _show_progress(self, jobs: list[Any]) -> bool:
        output = self.workflow.output_settings
        chose_otherwise = output.verbose or output.log_handler_settings or output.printshellcmds or output.stdout
        if chose_otherwise or any(level.name != "REASON" for level in output.quiet or ()):
            return False
        if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
            return False
        from ecgrepro.pipeline.progress import show_progress

        kinds = {job.jobid: (job.rule.name, job.wildcards_dict.get("study")) for job in jobs}
        show_progress(self.workflow.logger_manager.logger, costs.job_seconds(self.dag, kinds), self._cores)
        return True

    def start(self) -> None:
        """Once the jobs are known, and before the first."""
        jobs, shelf = list(self.workflow.dag.needrun_jobs()), Shelf(self.dag.config.reuse_gb * 1e9)
        shelf.trim()
        for job in jobs:
            if job.output:
                shelf.rescue(str(job.output[0]))
        self._drop_the_default_rate_limit()
        if self.gpus and "gpu" not in self.workflow.global_resources:
            self.workflow.register_resource("gpu", len(self.gpus))
            # The scheduler has made its own copy by now, and takes from a resource only if that lists it.
            self.workflow.scheduler.global_resources["gpu"] = len(self.gpus)
        Context(
            started=self.started,
            reuse_bytes=shelf.limit,
            forced_rules=self._forced_rules(jobs),
            scratch=self._scratch() if self.workflow.local_exec else None,
            gpus=self.gpus,
            progress_shown=self._show_progress(jobs),
        ).announce()
