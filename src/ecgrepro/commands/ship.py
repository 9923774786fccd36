"""Copies three exports of a finished run into the package, with their measured record. `make models` runs this."""

import shutil
import sys
from pathlib import Path

from ecgrepro.inference.model import SHIPPED
from ecgrepro.report.summary import sentence
from ecgrepro.store import read_json, write_json

# name: (study, run, a word that marks the headlines about this model). Always the first fold or seed, never the best.
MODELS = {
    "arrhythmia": ("arrhythmia", "patient-consecutive-1", "consecutive"),
    "beats": ("beats", "patient-ds2-1", ""),
    "heart_failure": ("sturdy_heart_failure", "patient-sturdy-1", ""),
}
WARNINGS = {
    "arrhythmia": "This is the paper's network, and it is poor on new patients. Prefer --model beats.",
    "beats": "It has never seen a paced beat, and does not detect atrial fibrillation or flutter.",
    "heart_failure": "All its patients come from one database, so its sensitivity on any other recorder is unproven.",
}


def ship(reports: Path) -> None:
    for name, (study, run, word) in MODELS.items():
        summary, folder = read_json(reports / study / "summary.json", "summary"), reports / study / "models" / run
        if summary["simulated"]:
            sys.exit(f"{reports / study} comes from simulated data, so its model is not shipped.")
        rows = [row for row in summary["headlines"] if word in row["label"] and row["patient"]]
        unseen = [row | {"published": None, "paper": None} for row in rows]
        record = [*map(sentence, unseen), f"Study {study}: {summary['stamp']}.", WARNINGS[name]]
        write_json(
            SHIPPED / name / "card.json",
            "card",
            read_json(folder / "card.json", "card") | {"track_record": record, "rebuild": "make models"},
        )
        shutil.copy(folder / "int8.tflite", SHIPPED / name)


if __name__ == "__main__":
    ship(Path(sys.argv[1]))
