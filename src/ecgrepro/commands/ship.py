"""Copying of a finished run's exported models into the package, with their scores. `make models` runs this module."""

import json
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgrepro import studies
from ecgrepro.core.store import read_json, write_json
from ecgrepro.inference.model import DEFAULT, SHIPPED
from ecgrepro.report.summary import headline_sentence

# Each shipped model's study, and its folder under that study's models/. The model is always that of the first fold or
# seed, and is never chosen for its score.
MODELS = {
    "arrhythmia": ("arrhythmia", "patient-consecutive-1"),
    DEFAULT: ("rhythm", DEFAULT),
    "heart_failure": ("sturdy_heart_failure", "patient-sturdy-1"),
}


def _track_record(name: str, summary: Mapping[str, Any], card: Mapping[str, Any]) -> list[str]:
    """Return the sentences that tell users a shipped model's scores, origin and limits."""
    study, run = MODELS[name]
    experiment = run.split("-")[1]
    rows = [row for row in summary["headlines"] if row["experiment"] == experiment]
    scores = [headline_sentence(row | {"published": None, "paper": None}) for row in rows]
    if (trainings := json.loads(summary["request"])["settings"].get("trainings", 1)) > 1:
        # The mean over training runs can overstate the shipped model, so its own scores are given too.
        recall = card["scores_percent"]["int8"]["sensitivity"]
        scores.append(
            f"This is the first of {trainings} trainings. Scores are their mean, except beside a new recorder. On new "
            f"patients, this file finds {', '.join(f'{found:.0f}% of {of}' for of, found in recall.items())} windows."
        )
    # The findings of a paper's replication are left out, because they also cover other networks.
    findings = summary["findings"] if summary["own"] else []
    origin = f"Study {study}: {summary['stamp']}."
    return list(dict.fromkeys([*scores, *findings, origin, studies.paper(study)["shipped_warning"]]))


def ship(reports: Path) -> None:
    """Copy each model, its card and its test windows from a run's reports. Exit if the data were simulated."""
    for name, (study, run) in MODELS.items():
        if not (reports / study).is_dir():
            print(f"{reports} has no study {study}, so the model {name} stays as it is.")
            continue
        summary, folder = read_json(reports / study / "summary.json", "summary"), reports / study / "models" / run
        if summary["simulated"]:
            sys.exit(f"{reports / study} comes from simulated data, so its model is not shipped.")
        card = read_json(folder / "card.json", "card")
        if "track_record" not in card:
            card["track_record"] = _track_record(name, summary, card)
        write_json(SHIPPED / name / "card.json", "card", card | {"rebuild": "make models"})
        for file in (*folder.glob("*.tflite"), folder / "windows.npz"):
            shutil.copy(file, SHIPPED / name)


if __name__ == "__main__":
    ship(Path(sys.argv[1]))
