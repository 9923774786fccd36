"""What a run prints while it works, from the events that snakemake_logger_plugin_ecgrepro passes on."""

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

MOST_LINES = 12
# Until this much of the expected work is done, the estimate leans on the reference machine's speed.
PRIOR_SECONDS = 60
# Snakemake's words for a failure that the job's own message, or the end of the run, explains better.
EXPLAINED_ELSEWHERE = (
    "returned non-zero exit status",
    "died with <Signals.SIGINT",
    "Exiting because a job execution failed",
    "At least one job did not complete successfully",
)


class Running(NamedTuple):
    name: str
    log: str
    since: float


class Progress:
    """Prints a line for each finished training and each failure. A terminal also gets a live display."""

    def __init__(self, expected: Mapping[int, float], cores: int, describe: Callable[[int], str]) -> None:
        """`expected` has the seconds that each job should take, and `describe` gives a finished job's line, if any."""
        self.expected = expected
        self.cores = cores
        self.describe = describe
        self.started = time.monotonic()
        self.running: dict[int, Running] = {}
        self.took: dict[int, float] = {}
        self.causes_shown: set[str] = set()
        self.console = Console(stderr=True, force_terminal=sys.stderr.isatty())
        self.live = Live(console=self.console, get_renderable=self._picture, refresh_per_second=1)
        if self.console.is_terminal and not self.console.is_dumb_terminal:
            self.live.start()
            atexit.register(self.live.stop)

    def seconds_left(self) -> float:
        took, running, now = self.took.copy(), self.running.copy(), time.monotonic()
        pace = (PRIOR_SECONDS + sum(took.values())) / (PRIOR_SECONDS + sum(self.expected.get(job, 0) for job in took))
        left = [
            max(1, pace * seconds - (now - running[job].since if job in running else 0))
            for job, seconds in self.expected.items()
            if job not in took
        ]
        return max([sum(left) / self.cores, *left])

    def _picture(self) -> Group:
        now, left, done = time.monotonic(), self.seconds_left(), len(self.took)
        line, spent = Table.grid(padding=(0, 1)), now - self.started
        ending = f", about {duration(left)} left" if self.running else ""
        line.add_row(
            ProgressBar(spent + left, spent, width=24),
            f"{done} of {len(self.expected)} jobs in {duration(spent)}{ending}",
        )
        jobs = Table.grid(padding=(0, 2))
        for job in list(self.running.values())[:MOST_LINES]:
            # Of what a log says, only a download's or a training's own account is worth showing.
            said = re.findall(r"^(epoch \d+|\w+: [\d.]+\w*B .*)", tail(job.log).replace("\r", "\n"), re.M)[-1:]
            cells = (f"  {job.name}", duration(now - job.since), *said)
            jobs.add_row(*(Text(cell, no_wrap=True, overflow="ellipsis") for cell in cells))
        return Group(line, jobs)

    def _say(self, text: str) -> None:
        self.console.print(Text(text), soft_wrap=True)

    def _say_that_it_failed(self, job: Running, remark: str | None) -> None:
        cause = failure_in(job.log)
        if cause in self.causes_shown:
            self._say(f"{job.name} failed in the same way. Its log is {job.log}")
            return
        self._say("\n".join(filter(None, (f"{job.name} failed.", cause, remark, f"Its log is {job.log}"))))
        if cause:
            self.causes_shown.add(cause)

    def follow(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event == "job_info":
            name = " ".join([record.rule_name, *map(str, record.wildcards.values())])
            self.running[record.jobid] = Running(name, str(next(iter(record.log), "")), time.monotonic())
        elif event == "job_finished" and (job := self.running.pop(record.job_id, None)):
            self.took[record.job_id] = time.monotonic() - job.since
            if text := self.describe(record.job_id):
                self._say(f"[{len(self.took)}/{len(self.expected)}] {text}")
        elif event == "job_error":
            if job := self.running.pop(record.jobid, None):
                self._say_that_it_failed(job, record.rule_msg)
        elif record.levelno >= logging.WARNING and not any(one in record.getMessage() for one in EXPLAINED_ELSEWHERE):
            self._say(record.getMessage())
        if len(self.took) == len(self.expected):
            self.live.stop()
