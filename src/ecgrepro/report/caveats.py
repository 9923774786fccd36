"""How a run differed from the paper, worked out from its settings and data."""

import math
import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from ecgrepro.catalogue import DATABASES
from ecgrepro.report.results import Results
from ecgrepro.specs import flatten

NOT_ABOUT_SCIENCE = ("threads", "export", "heads", "audits", "trainings", "data_shares")


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    return "all" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _description(section: type[BaseModel], key: str) -> str:
    name, _, inner = key.partition(".")
    field = section.model_fields[name]
    if inner:
        return _description(type(field.default), inner)
    return re.split(r"[.;](?:\s|$)", field.description or name.replace("_", " "))[0].replace("`", "")


def of_settings(results: Results, paper: Mapping[str, Any], method_only: bool = False) -> list[str]:
    """In the words of paper.yaml's `settings`, where null marks a value that the paper never gives.

    Those under `amount` only decide how much is run. Any other change counts as one of method, listed or not.
    """
    if not results.manifests:
        return []  # a lab's own data has no full scale to fall short of
    used, full = flatten(results.settings), flatten(type(results.settings)())
    amount, method = (paper.get("settings", {}).get(kind, {}) for kind in ("amount", "method"))
    phrases = []
    for key in used:
        if used[key] != full[key] and key not in NOT_ABOUT_SCIENCE and not (method_only and key in amount):
            values = {"used": _text(used[key]), "full": _text(full[key])}
            if key not in amount | method:
                described = _description(type(results.settings), key)
                phrases.append(f"{described}: {values['used']}, not {values['full']}")
            elif wording := (amount | method)[key]:
                phrases.append(wording.format(**values))
    return phrases


def _wanted(source: Mapping[str, Any]) -> tuple[int, float]:
    """The subjects and minutes that a source would take from the official release."""
    database = DATABASES[source["database"]]
    group = database.group(source["diagnosis"])
    without_mlii = 2 if (source["database"], source["leads"]) == ("mitdb", "standard") else 0
    records = min(source["records"] or group.records, group.records - without_mlii)
    return min(records, group.subjects - without_mlii), records * min(
        database.minutes, (source["seconds"] or math.inf) / 60
    )


def coverage(results: Results, with_audits: bool = False) -> list[dict[str, Any]]:
    """For each source of each set that is trained on: what was wanted, and what was there."""
    names = [run.fit.dataset for run in results.plan.runs]
    names += [audit.dataset for audit in results.plan.audits.values() if audit.dataset and with_audits]
    rows: dict[str, dict[str, Any]] = {}
    for name in dict.fromkeys(names):
        for part in results.dataset(name).meta["coverage"]:
            source = part["source"]
            subjects, minutes = part.get("wanted") or _wanted(source)
            row = {
                "study": results.study,
                "dataset": name,
                "database": source["database"],
                "class": source["label"] or "by beat",
                "subjects_wanted": subjects,
                "subjects_found": len(part["subjects"]),
                "minutes_wanted": round(minutes, 1),
                "minutes_found": round(part["minutes"], 1),
                "matches_official": "simulated" if part["simulated"] else part["official"],
                "unverified_files": part["unverified_files"],
                "windows": part["windows"],
            }
            # Of the sets that share a source, some may have no use for it.
            if str(source) not in rows or row["subjects_found"] > rows[str(source)]["subjects_found"]:
                rows[str(source)] = row | {f"seconds_{why}": n for why, n in part["seconds_left_out"].items()}
    return list(rows.values())


def is_simulated(results: Results) -> bool:
    return any(results.dataset(name).meta["simulated"] for name in results.plan.datasets)


def missing_classes(results: Results) -> list[str]:
    return list(dict.fromkeys(name for dataset in results.trained_on for name in dataset.meta["missing_classes"]))


def of_data(results: Results) -> list[str]:
    if is_simulated(results):
        return ["simulated data"]
    rows = coverage(results)
    wording = {
        "no {} data": [row for row in rows if not row["subjects_found"]],
        "partial copy of {}": [row for row in rows if row["subjects_found"] and row["matches_official"] == "no"],
        "{} not confirmed as the official release": [row for row in rows if row["matches_official"] == "unknown"],
        "leading parts of {}, unverified by hash": [row for row in rows if row["unverified_files"]],
    }
    return [
        text.format(", ".join(dict.fromkeys(row["database"] for row in hit))) for text, hit in wording.items() if hit
    ]


def stamp(results: Results) -> str:
    """The line that every table and figure carries."""
    if is_simulated(results):
        data = "SIMULATED DATA, not a finding"
    elif not results.manifests:
        data = "Your own recordings"
    elif all(row["matches_official"] == "yes" for row in coverage(results)):
        whole = all(row["matches_official"] == "yes" for row in coverage(results, with_audits=True))
        data = "Real PhysioNet data" if whole else "Real PhysioNet data (outside controls from a partial copy)"
    else:
        data = "Real data from a partial or unconfirmed copy of PhysioNet"
    missing = f", WITHOUT class {', '.join(missing_classes(results))}" if missing_classes(results) else ""
    return f"{data}{missing}, preset {results.layout.preset}"
