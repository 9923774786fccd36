"""Everything that works around Snakemake, or reaches past its documented interface, each with its reason.

`workflow` is Snakemake's object of that name. pyproject.toml holds Snakemake to one minor release because of this
module, so check these functions first after an upgrade. One more workaround is large enough for a module of its own:
`runner.fingerprint` replaces the `code` trigger.
"""

import logging
import os
import time
from base64 import urlsafe_b64decode
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ecgrepro.core.config_file import names_as_typed
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import atomic, sha256, write_text
from ecgrepro.core.layout import Layout
from ecgrepro.core.store import read_json, write_json

# `snakemake --lint` wants a container or a conda environment for every rule. No job runs in this container.
CONTAINER_FOR_LINT = "docker://python:3.11"
DEFAULT_RATE_LIMIT = (100, 1)  # jobs, seconds
CLOCK_SLACK_SECONDS = 0.05
METADATA = Path(".snakemake", "metadata")


# While the Snakefile is read


def refuse_containers(workflow: Any) -> None:
    """Stop a run with `--sdm apptainer`, which would start each job in a container that has no ecgrepro."""
    if any(method.name == "APPTAINER" for method in workflow.deployment_settings.deployment_method):
        raise UserError(
            "`--sdm apptainer` is not offered: every job needs the ecgrepro that runs Snakemake. Start Snakemake "
            "inside the container, and drop the option."
        )


def reread_config(config: dict[str, Any], workflow: Any) -> None:
    """Read the settings again as text, since Snakemake drops a repeated key and turns the name 1.10 into 1.1."""
    settings = workflow.config_settings
    from_snakefile = [path for path in workflow.configfiles if path not in settings.configfiles]
    config.update(names_as_typed(config, [*from_snakefile, *settings.configfiles], settings.config_args or ()))


def core_count(workflow: Any) -> int:
    """Return the value of `--cores`. The documented `workflow.cores` raises an error under `--unlock`."""
    return workflow.resource_settings.cores or 1


def limit_gpu_jobs(workflow: Any, gpus: int) -> None:
    """Act as if `--resources gpu=N` had been given, since a Snakefile has no directive for a resource's total."""
    if "gpu" not in workflow.global_resources:
        workflow.register_resource("gpu", gpus)


def touch_backdated(results: Sequence[str]) -> None:
    """Set the modification time of backdated results to now, so that Snakemake checks whether they have changed.

    Snakemake hashes only the inputs that are newer than an output. `results` lists inputs before their outputs, and
    they are touched in reverse order, so that each input ends up newer. For a link into DVC's cache, the link itself is
    touched, since Snakemake reads the link's time.
    """
    now = time.time()
    for path in map(Path, reversed(results)):
        with suppress(OSError):  # The file may not exist yet, or may be in someone else's folder.
            if path.lstat().st_ctime > path.lstat().st_mtime + CLOCK_SLACK_SECONDS:
                now = max(now + 1e-5, time.time())
                os.utime(path, (now, now), follow_symlinks=False)


def on_nothing_to_do(workflow: Any, callback: Callable[[], None]) -> None:
    """Call back when a real run has no job. Snakemake then skips `onstart` and `onsuccess`, and only logs a message."""

    def watch(record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Nothing to be done") and not workflow.dryrun:
            callback()
        return True

    workflow.logger_manager.logger.addFilter(watch)


# At the start and the end of a run. Snakemake's handlers are told nothing about its jobs.


def jobs_to_run(workflow: Any) -> list[Any]:
    return list(workflow.dag.needrun_jobs())


def forced_rules(workflow: Any) -> list[str]:
    """Return the rules that the user forced to run. A job is not told, and would take its result from our cache."""
    settings = workflow.dag_settings
    named = {*settings.forcerun, *(settings.targets if settings.forcetargets else ())}
    files = {Path(name).resolve() for name in named}
    return sorted(
        {
            job.rule.name
            for job in jobs_to_run(workflow)
            if settings.forceall or job.rule.name in named or any(Path(path).resolve() in files for path in job.output)
        }
    )


def drop_default_rate_limit(workflow: Any) -> None:
    """Turn off the limit on jobs a second, under which the scheduler's timers pile up and keep a core busy.

    No option turns it off, and a longer span would hold up the exit. The default is never reached here.
    """
    limiter = workflow.scheduler.job_rate_limiter
    if limiter and (limiter.max_jobs, limiter.timespan) == DEFAULT_RATE_LIMIT:
        workflow.scheduler.job_rate_limiter = None


def progress_plugin(workflow: Any) -> Any:
    """Return our logger plugin if it has the terminal. A plugin cannot see the DAG, so the run has to find it."""
    plugins = workflow.logger_manager.plugin_handlers
    return next((one for one in plugins if hasattr(one, "progress") and one.writes_to_stream), None)


def failed_jobs(workflow: Any) -> list[Any]:
    """Return the jobs that failed, or none if the user stopped the run. Snakemake calls `onerror` in both cases."""
    return [] if workflow.scheduler._user_kill else list(workflow.scheduler.failed)


def unmade_outputs(workflow: Any, jobs: Sequence[Any]) -> set[str]:
    """Return the outputs of those jobs that did not finish."""
    return {str(path) for job in jobs if not workflow.dag.finished(job) for path in job.output}


# Snakemake keeps a record of each job in one hidden folder for all runs, and rewrites it in place, so DVC cannot safely
# version it. Yet a pulled copy needs those records to tell what is current. So each run copies its own to jobs.json.


def _synced_hash_file(layout: Layout) -> Path:
    """Return the file that holds the hash of the jobs.json that Snakemake's own records are known to match."""
    return METADATA.with_name(f"jobs-{layout.run}.sha256")


def _job_record_files(layout: Layout) -> Iterator[Path]:
    """Yield the records of this run. Each is named after its output, in base 64, and in parts if that is long."""
    for path in sorted(METADATA.rglob("*")):
        with suppress(ValueError):
            output = urlsafe_b64decode("".join(part.lstrip("@") for part in path.relative_to(METADATA).parts)).decode()
            if path.is_file() and output.startswith((f"{layout.results}/", f"{layout.reports}/", "data/")):
                yield path


def _write_job_record(path: Path, text: str) -> None:
    with atomic(METADATA.with_name("record")) as scratch:  # The record's own name may be too long to extend.
        scratch.write_text(text, encoding="utf-8")
    path.parent.mkdir(parents=True, exist_ok=True)
    METADATA.with_name("record").replace(path)


def save_job_records(layout: Layout) -> None:
    """Copy Snakemake's records of this run's jobs to its jobs.json."""
    paths = _job_record_files(layout)
    if records := {path.relative_to(METADATA).as_posix(): path.read_text(encoding="utf-8") for path in paths}:
        write_json(layout.job_records, "jobs", {"records": records})
        write_text(_synced_hash_file(layout), sha256(layout.job_records))


def restore_job_records(layout: Layout) -> None:
    """Replace Snakemake's records from jobs.json, if that file has arrived with other results, as by `dvc pull`."""
    copy, synced = Path(layout.job_records), _synced_hash_file(layout)
    if not copy.exists() or (METADATA.is_dir() and synced.exists() and synced.read_text() == sha256(copy)):
        return
    records = read_json(copy, "jobs")["records"]
    for path in list(_job_record_files(layout)):
        path.unlink()
    for name, text in records.items():
        if (METADATA / name).resolve().is_relative_to(METADATA.resolve()):
            _write_job_record(METADATA / name, text)
    write_text(synced, sha256(copy))


def release_job_records(layout: Layout) -> None:
    """Delete jobs.json, which this run outdates, and unlink any record from DVC's cache before Snakemake writes it."""
    Path(layout.job_records).unlink(missing_ok=True)
    _synced_hash_file(layout).unlink(missing_ok=True)
    for path in list(METADATA.rglob("*")):
        if path.is_file() and (path.is_symlink() or path.stat().st_nlink > 1):
            _write_job_record(path, path.read_text(encoding="utf-8"))
