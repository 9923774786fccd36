"""A Snakemake logger plugin that shows a run's progress in place of Snakemake's dozen lines for each job.

Snakemake's log file still gets those lines. Snakemake finds a plugin by its package's name, and imports it in every
workflow, so this module stays light and `ecgrepro.runner.progress` does the work.
"""

import logging
import sys
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase

# Snakemake logs these about itself before the first job, and they are not shown.
BOOKKEEPING_EVENTS = ("workflow_started", "resources_info", "run_info")
BOOKKEEPING_MESSAGES = (
    "Using workflow specific profile",
    "Config file ",
    "Assuming unrestricted shared filesystem",
    "Building DAG of jobs",
    "Using shell:",
    "Rules claiming more threads",
    "Singularity containers:",
)


class LogHandler(LogHandlerBase):
    """Passes Snakemake's log records to the progress display, or prints them until that display exists."""

    writes_to_file = False
    has_filter = False
    has_formatter = False
    needs_rulegraph = False
    progress: Any = None  # an `ecgrepro.runner.progress.Progress`, which is set once the jobs are known

    @property
    def writes_to_stream(self) -> bool:
        """Return False if the user asked for Snakemake's own output, which it then prints as it always does."""
        settings = self.common_settings
        chose_otherwise = settings.dryrun or settings.verbose or settings.printshellcmds or settings.stdout
        return not chose_otherwise and all(level.name == "REASON" for level in settings.quiet or ())

    def emit(self, record: logging.LogRecord) -> None:
        if self.progress:
            self.progress.handle_record(record)
            return
        is_bookkeeping = getattr(record, "event", None) in BOOKKEEPING_EVENTS or (
            record.levelno < logging.WARNING and record.getMessage().startswith(BOOKKEEPING_MESSAGES)
        )
        if self.writes_to_stream and not is_bookkeeping and (text := self.format(record)) not in ("", "None", None):
            print(text, file=sys.stderr)
