"""The progress display of a run, which is driven by the events that snakemake_logger_plugin_ecgrepro passes on."""

import atexit
import logging
import re
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ecgrepro.runner.costs import duration
from ecgrepro.runner.logs import failure_in, tail

MAX_JOB_LINES = 12
# Until this much of the expected work is done, the time estimate relies mostly on the reference machine's speed.
PRIOR_SECONDS = 60
# These messages from Snakemake are hidden, since the job's own message or the closing summary explains more.
EXPLAINED_ELSEWHERE = (
    "returned non-zero exit status",
    "died with <Signals.SIGINT",
    "Exiting because a job execution failed",
    "At least one job did not complete successfully",
)


class RunningJob(NamedTuple):
    """A job in progress: its name, the path of its log, and its start on the monotonic clock."""

    name: str
    log: str
    since: float


class Progress:
    """Prints a line for each finished training run and each failure. A terminal also gets a live display."""

    def __init__(self, expected: Mapping[int, float], cores: int, describe: Callable[[int], str]) -> None:
        """Start the display.

        `expected` maps each job's id to the seconds that it should take. `describe` returns the line to print for a
        finished job, or an empty string.
        """
        self.expected = expected
        self.cores = cores
        self.describe = describe
        self.started = time.monotonic()
        self.running: dict[int, RunningJob] = {}
        self.seconds_taken: dict[int, float] = {}
        self.causes_shown: set[str] = set()
        self.console = Console(stderr=True, force_terminal=sys.stderr.isatty())
        self.live = Live(console=self.console, get_renderable=self._render, refresh_per_second=1)
        if self.console.is_terminal and not self.console.is_dumb_terminal:
            self.live.start()
            atexit.register(self.live.stop)

    def seconds_left(self) -> float:
        """Estimate the seconds until the run ends, scaling the expected times by the pace of the finished jobs."""
        seconds_taken, running, now = self.seconds_taken.copy(), self.running.copy(), time.monotonic()
        pace = (PRIOR_SECONDS + sum(seconds_taken.values())) / (
            PRIOR_SECONDS + sum(self.expected.get(job, 0) for job in seconds_taken)
        )
        left = [
            max(1, pace * seconds - (now - running[job].since if job in running else 0))
            for job, seconds in self.expected.items()
            if job not in seconds_taken
        ]
        return max([sum(left) / self.cores, *left])

    def _render(self) -> Group:
        """Return the live display: a progress bar, and a line for each running job."""
        now, left, done = time.monotonic(), self.seconds_left(), len(self.seconds_taken)
        line, spent = Table.grid(padding=(0, 1)), now - self.started
        ending = f", about {duration(left)} left" if self.running else ""
        line.add_row(
            ProgressBar(spent + left, spent, width=24),
            f"{done} of {len(self.expected)} jobs in {duration(spent)}{ending}",
        )
        jobs = Table.grid(padding=(0, 2))
        for job in list(self.running.values())[:MAX_JOB_LINES]:
            # The only log lines worth showing are a download's progress and a training run's epoch.
            latest_status = re.findall(r"^(epoch \d+|\w+: [\d.]+\w*B .*)", tail(job.log).replace("\r", "\n"), re.M)[-1:]
            cells = (f"  {job.name}", duration(now - job.since), *latest_status)
            jobs.add_row(*(Text(cell, no_wrap=True, overflow="ellipsis") for cell in cells))
        return Group(line, jobs)

    def _print(self, text: str) -> None:
        self.console.print(Text(text), soft_wrap=True)

    def _print_failure(self, job: RunningJob, remark: str | None) -> None:
        """Print that a job failed, and why. A cause that has already been shown is not repeated."""
        cause = failure_in(job.log)
        if cause in self.causes_shown:
            self._print(f"{job.name} failed in the same way. Its log is {job.log}")
            return
        self._print("\n".join(filter(None, (f"{job.name} failed.", cause, remark, f"Its log is {job.log}"))))
        if cause:
            self.causes_shown.add(cause)

    def handle_record(self, record: Any) -> None:
        """Update the display from one of Snakemake's log records."""
        event = getattr(record, "event", None)
        if event == "job_info":
            name = " ".join([record.rule_name, *map(str, record.wildcards.values())])
            self.running[record.jobid] = RunningJob(name, str(next(iter(record.log), "")), time.monotonic())
        elif event == "job_finished" and (job := self.running.pop(record.job_id, None)):
            self.seconds_taken[record.job_id] = time.monotonic() - job.since
            if text := self.describe(record.job_id):
                self._print(f"[{len(self.seconds_taken)}/{len(self.expected)}] {text}")
        elif event == "job_error":
            if job := self.running.pop(record.jobid, None):
                self._print_failure(job, record.rule_msg)
        elif record.levelno >= logging.WARNING and not any(one in record.getMessage() for one in EXPLAINED_ELSEWHERE):
            self._print(record.getMessage())
        if len(self.seconds_taken) == len(self.expected):
            self.live.stop()
