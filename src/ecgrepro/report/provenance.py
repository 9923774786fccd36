"""What made a report: commit, settings, packages, hardware and the hash of every input."""

import subprocess
from typing import Any

from ecgrepro import machine
from ecgrepro.report.results import Results


def _commit() -> str:
    try:
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "not a git checkout"


def provenance(results: Results) -> dict[str, Any]:
    trainings = [results.training(run) for run in results.plan.runs]
    sources = [source for manifest in results.manifests for source in manifest["sources"]]
    own = [part.get("inputs", {}) for dataset in results.trained_on for part in dataset.meta["coverage"]]
    versions = {str(found): found for found in (machine.versions(), *(training["versions"] for training in trainings))}
    return {
        "commit": _commit(),
        "config": {key: results.request[key] for key in ("preset", "seed", "benchmark")}
        | {results.study: results.request["settings"]},
        "mirrors": sorted({manifest["mirror"] for manifest in results.manifests}),
        "hardware": results.machines(),
        # More than one set means that packages changed between training and reporting.
        "packages": list(versions.values()),
        "checksum_lists": {source["source"]["database"]: source["checksum_list"] for source in sources},
        "inputs": {
            file["path"]: file["sha256"]
            for source in sources
            for record in source["records"]
            for file in record["files"]
        }
        | {path: digest for inputs in own for path, digest in inputs.items()},
    }
