"""An exported model with its card: one of those that we ship, or a user's own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgrepro.errors import UserError
from ecgrepro.files import sha256
from ecgrepro.inference.litert import LiteModel
from ecgrepro.signals.preparation import NEED_MILLIVOLTS
from ecgrepro.store import read_json

SHIPPED = Path(__file__).parents[1] / "trained"
NORMAL_CLASSES = ("n", "nsr", "normal", "healthy", "control")


@contextmanager
def _hushed() -> Iterator[None]:
    """LiteRT announces itself on standard error from C++, and has no switch for that."""
    terminal = os.dup(2)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(terminal, 2)
        os.close(terminal)


@dataclass(frozen=True)
class Model:
    name: str
    lite: LiteModel
    card: dict[str, Any]

    @classmethod
    def find(cls, name: str) -> "Model":
        """By name, or by the path of an export's folder or its .tflite file."""
        shipped = sorted(path.parent.name for path in SHIPPED.glob("*/card.json"))
        place = SHIPPED / name if name in shipped else Path(name)
        file = place / "int8.tflite" if place.is_dir() else place
        if not file.is_file() or not file.with_name("card.json").is_file():
            raise UserError(
                f"There is no model {name}. Give --model one of {', '.join(shipped)}, or a folder with "
                "int8.tflite and card.json."
            )
        card = read_json(file.with_name("card.json"), "card")
        if card.get("sha256") != sha256(file):
            raise UserError(f"{file} is not the file that card.json beside it describes. Copy the two again, together.")
        with _hushed():
            return cls(name, LiteModel.load(file), card)

    @property
    def classes(self) -> list[str]:
        return self.card["classes"]

    @property
    def by_beat(self) -> bool:
        return self.card["input"]["placing"] != "consecutive"

    @property
    def needs_millivolts(self) -> bool:
        return self.card["input"]["prepare"] in NEED_MILLIVOLTS

    def abnormal_classes(self, normal: str | None = None) -> list[str]:
        if normal is not None and normal not in self.classes:
            raise UserError(f"Give --normal one of the model's classes: {', '.join(self.classes)}.")
        return [name for name in self.classes if (name != normal if normal else name.lower() not in NORMAL_CLASSES)]

    def track_record(self) -> list[str]:
        """What the user must know before trusting it."""
        card = self.card
        if "track_record" in card:
            return [*card["track_record"], card["notice"]]
        known = card["test_subjects_also_trained_on"]
        who = f"people, {known} of whom were also trained on" if known else "new patients"
        accuracy = card["scores_percent"]["int8"]["accuracy"]
        return [
            f"Accuracy {accuracy['value']:.1f}% on {accuracy['subjects']} {who} (study {card['study']}, preset "
            f"{card['preset']}). Not measured on a new recorder.",
            card["notice"],
        ]
