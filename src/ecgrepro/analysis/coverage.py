"""A study's data coverage (the data that it wanted and found), and the provenance of its evidence."""

import math
from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.specs import Source


def _wanted(source: Mapping[str, Any]) -> tuple[int, float]:
    """Return the number of subjects and of minutes that a source would take from the complete official database."""
    database = DATABASES[source["database"]]
    group = database.group(source["diagnosis"])
    without_mlii = 2 if (source["database"], source["leads"]) == ("mitdb", "standard") else 0
    records = Source.model_validate(source).record_count(group.records - without_mlii)
    minutes = min(database.minutes, (source["seconds"] or math.inf) / 60)
    return min(records, group.subjects - without_mlii), records * minutes


def coverage(evidence: Evidence) -> list[dict[str, Any]]:
    """Return a row of coverage.csv for each source of the datasets that the study trains on or audits with."""
    names = [run.fit.dataset for run in evidence.plan.runs]
    names += [audit.dataset for audit in evidence.plan.audits.values() if audit.dataset]
    # A source without records has no header to show that it is simulated, so this is decided for each database.
    parts = [part for name in names for part in evidence.dataset(name).meta["coverage"]]
    simulated = {part["source"]["database"] for part in parts if part["simulated"]}
    rows: dict[str, dict[str, Any]] = {}
    for name in dict.fromkeys(names):
        for part in evidence.dataset(name).meta["coverage"]:
            source = part["source"]
            subjects, minutes = part.get("wanted") or _wanted(source)
            row = {
                "study": evidence.study,
                "dataset": name,
                "database": source["database"],
                "class": source["label"] or "by beat",
                "subjects_wanted": subjects,
                "subjects_found": len(part["subjects"]),
                "minutes_wanted": round(minutes, 1),
                "minutes_found": round(part["minutes"], 1),
                "matches_official": "simulated" if source["database"] in simulated else part["official"],
                "unverified_files": part["unverified_files"],
                "windows": part["windows"],
            }
            # Datasets can share a source, and some may use none of it, so keep the row with the most subjects.
            if str(source) not in rows or row["subjects_found"] > rows[str(source)]["subjects_found"]:
                rows[str(source)] = row | {f"seconds_{why}": n for why, n in part["seconds_left_out"].items()}
    return list(rows.values())


def provenance(evidence: Evidence) -> dict[str, Any]:
    """Return the commits, settings, hardware, packages and input hashes that produced the evidence.

    The code that reads the evidence is not described, so that a rebuilt report comes out the same.
    """
    origins = evidence.origins()
    trained = [origin for name, origin in origins.items() if name.startswith(("runs/", "audits/"))]
    input_hashes = [part.get("inputs", {}) for dataset in evidence.trained_on for part in dataset.meta["coverage"]]
    request = evidence.request
    return {
        "commit": ", ".join(dict.fromkeys(origin["commit"] for origin in trained)),
        "config": {key: request[key] for key in ("preset", "seed", "benchmark")} | {evidence.study: evidence.settings},
        "mirrors": evidence.cohort["mirrors"],
        "hardware": evidence.machines(),
        # More than one set of versions means that packages changed during the run.
        "packages": list({str(origin["versions"]): origin["versions"] for origin in origins.values()}.values()),
        "checksum_lists": evidence.cohort["checksum_lists"],
        "pieces": {name: {key: origin[key] for key in ("commit", "hardware")} for name, origin in origins.items()},
        "inputs": {file["path"]: file["sha256"] for record in evidence.records for file in record["files"]}
        | {path: digest for inputs in input_hashes for path, digest in inputs.items()},
    }
