"""Estimates of a run's downloads, time and disk space, which are printed before it starts."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import yaml

from ecgrepro.data.catalogue import DATABASES
from ecgrepro.data.physionet import location
from ecgrepro.runner.dag import Dag, sources_of
from ecgrepro.specs import Source

# This gives core-minutes and megabytes of results with the shipped settings, by preset and then by study.
STUDY_COSTS = yaml.safe_load(Path(__file__).with_name("costs.yaml").read_text())
LIGHT_JOB_SECONDS = 2
HEAVY_RULES = ("train", "audit")
SLOW_LINK = 170_000  # bytes per second: the best speed that PhysioNet's users report on a bad day


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def download_bytes(sources: Iterable[Source], whole_files: bool) -> float:
    """Estimate the bytes to download for these sources, from each database's typical record.

    Sources that draw on the same group of records rank them in the same order, so shared records count once.
    """
    needs: dict[tuple[str, str | None], list[float]] = {}
    for source in set(sources):
        database = DATABASES[source.database]
        seconds, available = 60 * database.minutes, database.group(source.diagnosis).records
        used = min(seconds, source.seconds or seconds)
        partial = not whole_files and location.should_fetch_leading_part(seconds, used, database.bytes_a_second)
        if database.one_archive:
            needs[source.database, None] = [database.total.records * seconds * database.bytes_a_second]
            continue
        sizes = needs.setdefault((source.database, source.diagnosis), [0] * available)
        bytes_a_second = database.group(source.diagnosis).bytes_a_second or database.bytes_a_second
        for rank in range(source.record_count(available)):
            sizes[rank] = max(sizes[rank], bytes_a_second * (used if partial else seconds))
    return sum(map(sum, needs.values()))


def describe_costs(dag: Dag, studies: Sequence[str], cores: int) -> str | None:
    """Return the expected costs of the studies that still have real data to download, or None if there are none."""
    wanted = {
        study: [
            source
            for sources in map(sources_of, dag.plans[study].datasets.values())
            if sources and not Path(dag.manifest(study, sources)).exists()
            for source in sources
        ]
        for study in studies
    }
    wanted = {study: sources for study, sources in wanted.items() if sources}
    if dag.simulated or not wanted:
        return None
    raw = download_bytes(
        (source for study_sources in wanted.values() for source in study_sources), dag.config.download.whole_files
    )
    known = [STUDY_COSTS[dag.config.preset][study] for study in wanted if study in STUDY_COSTS[dag.config.preset]]
    seconds, results = 60 * sum(cost["core_minutes"] for cost in known), 1e6 * sum(cost["mb"] for cost in known)
    link = f" ({duration(raw / 2e6)} at 2 MB/s, {duration(raw / SLOW_LINK)} at {SLOW_LINK // 1000} kB/s)"
    link *= not location.folder(dag.mirror)
    lines = [
        f"Starting {', '.join(wanted)} with preset {dag.config.preset}. Expect roughly:",
        f"  download  {raw / 1e9:.2f} GB{link}, less what data/ holds or the mirror lacks",
        f"  disk      {(raw + results) / 1e9:.1f} GB, and up to {dag.config.reuse_gb:g} GB of results kept for reuse",
    ]
    if known:
        here = f", or {duration(seconds / cores)} on {cores} cores" if cores > 1 else ""
        lines.append(f"  time      {duration(seconds)} on one core{here}, with the preset's own settings")
    return "\n".join(lines)


def job_seconds(dag: Dag, jobs: Mapping[int, tuple[str, str | None]]) -> dict[int, float]:
    """Return the expected seconds of each job. `jobs` maps a job's id to its (rule, study).

    A study's cost is shared equally among its training runs and audits. Every other job counts as light.
    """
    heavy = Counter({study: len(plan.runs) + len(plan.audits) for study, plan in dag.plans.items()})
    costs = STUDY_COSTS[dag.config.preset]
    return {
        job: 60 * costs[study]["core_minutes"] / heavy[study]
        if rule in HEAVY_RULES and study and study in costs
        else LIGHT_JOB_SECONDS
        for job, (rule, study) in jobs.items()
    }
