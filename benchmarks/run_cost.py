"""Report what a finished run cost, and estimate what it would cost on the complete PhysioNet databases.

Usage, in the run's folder: python run_cost.py results/laptop

Each job's processor time and file sizes are scaled by how many more windows its dataset would have. The run must have
been made in one call, with nothing reused.
"""

import re
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.specs import Segments, Source

# This covers Snakemake's own work and the start of a job's first process, which the job's log does not count.
OVERHEAD_SECONDS = 0.6
DATASET_RULES = ("segment", "draw_images", "add_noise", "make_dataset")


def _complete_windows(spec: object, part: dict) -> float:
    """Estimate how many windows one source would give from the official release."""
    source = part["source"]
    database = DATABASES[source["database"]]
    records = Source.model_validate(source).record_count(database.group(source["diagnosis"]).records)
    seconds = min(60 * database.minutes, source["seconds"] or float("inf"))
    if not isinstance(spec, Segments) or spec.placing == "beat":
        return part["windows"] * records * seconds / (60 * part["minutes"]) if part["minutes"] else 0
    windows = seconds * spec.rate // spec.length if spec.rate else 1
    leads = 2 if source["leads"] == "both" else 1
    return records * leads * min(windows, spec.per_signal or windows)


def _study_cost(folder: Path, logs: Path) -> list[float]:
    """Return the core-minutes and megabytes that were measured, and then those for the complete databases."""
    evidence = Evidence(folder / "evidence")
    plan = evidence.plan

    @cache
    def growth(dataset: str | None) -> float:
        """Return how many times more windows a dataset would have with the complete databases."""
        if dataset is None:
            return 1
        if parent := getattr(plan.datasets[dataset], "of", None):
            return growth(parent)
        parts = evidence.dataset(dataset).meta["coverage"]
        complete = sum(max(part["windows"], _complete_windows(plan.datasets[dataset], part)) for part in parts)
        return complete / (sum(part["windows"] for part in parts) or 1) or 1

    dataset_of = {name: name for name in plan.datasets}
    of_runs = {run.name: run.fit.dataset for run in plan.every_run}
    of_runs |= {f"{run.name}-{head}": run.fit.dataset for run in plan.runs for head in run.heads}
    of_runs |= {name: audit.dataset or plan.audited(audit)[0].fit.dataset for name, audit in plan.audits.items()}
    totals: dict[str, float] = defaultdict(float)
    for log in logs.rglob("*.log"):
        seconds = float(re.search(r"([\d.]+) s of processor time", log.read_text(errors="replace"))[1])
        factor = growth((dataset_of if log.parent.name in DATASET_RULES else of_runs).get(log.stem))
        totals["minutes"] += (OVERHEAD_SECONDS + seconds) / 60
        totals["complete minutes"] += (OVERHEAD_SECONDS + factor * seconds) / 60
    for path in filter(Path.is_file, folder.rglob("*")):
        kind, name, *_ = (*path.relative_to(folder).parts, "")
        names = of_runs if kind in ("runs", "estimators", "audits") else dataset_of
        totals["mb"] += path.stat().st_size / 1e6
        totals["complete mb"] += path.stat().st_size / 1e6 * growth(names.get(name.split(".")[0]))
    return [totals[key] for key in ("minutes", "mb", "complete minutes", "complete mb")]


def main(results: Path) -> None:
    """Print a Markdown table of each study's measured and estimated cost."""
    studies = sorted(path.parent for path in results.glob("*/evidence"))
    rows = {folder.name: _study_cost(folder, Path("logs", results.name, folder.name)) for folder in studies}
    rows["All"] = [sum(column) for column in zip(*rows.values(), strict=True)]
    print("| Study | Core-minutes, measured | MB, measured | Core-minutes, complete | MB, complete |")
    print("|---|---|---|---|---|")
    for study, values in rows.items():
        print(f"| {study} | {' | '.join(f'{value:,.0f}' for value in values)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
