"""An exported model with its card: one of those that we ship, or a user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import sha256
from ecgrepro.core.store import read_json
from ecgrepro.inference.litert import LiteModel, hushed
from ecgrepro.inference.rhythm.episodes import Witness, no_witness
from ecgrepro.inference.rhythm.labeller import Labeller, Networks
from ecgrepro.signals.preparation import NEED_MILLIVOLTS

SHIPPED = Path(__file__).parents[1] / "trained"
DEFAULT = "rhythm"
# The kinds of recording that a card may have scores for, by the longest that counts as one.
KINDS = {"short": 15, "hand-held": 120, "Holter": float("inf")}
NORMAL_CLASSES = ("n", "nsr", "normal", "healthy", "control")


def _load(file: Path, about: Mapping[str, Any]) -> LiteModel:
    if not file.is_file() or about.get("sha256") != sha256(file):
        raise UserError(f"{file} is not the file that card.json beside it describes. Copy the folder again, whole.")
    with hushed():
        return LiteModel.load(file)


@dataclass(frozen=True)
class Model:
    name: str
    lite: LiteModel
    card: dict[str, Any]
    folder: Path
    companions: dict[str, LiteModel] = field(default_factory=dict)  # the networks that find beats and episodes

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
        if card["input"]["prepare"] == "levelled" or (
            "atrial_fibrillation" in card["classes"] and card["input"]["prepare"] == "beat_context"
        ):
            raise UserError(f"{name} is one part of a model. Give --model the folder models/{DEFAULT} of its study.")
        companions = {
            part: _load(file.with_name(f"{part}.tflite"), about) for part, about in card.get("companions", {}).items()
        }
        return cls(name, _load(file, card), card, file.parent, companions)

    @property
    def reads_context(self) -> bool:
        """Whether it is a beat model that the labeller runs."""
        return self.card["input"]["prepare"] == "beat_context"

    @cached_property
    def _lender(self) -> "Model":
        """A model that cannot find episodes is lent the default one's networks."""
        return Model.find(DEFAULT)

    def labeller(self, rate: float, in_millivolts: bool = False, witness: Witness = no_witness) -> Labeller:
        parts = self if self.companions else self._lender
        beats = self if self.reads_context else parts
        return Labeller(Networks(**parts.companions, beats=beats.lite), beats.classes, rate, in_millivolts, witness)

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

    def track_record(self, seconds: float = float("inf")) -> list[str]:
        """What the user must know before trusting it on a recording of this length."""
        card, kind = self.card, next(kind for kind, longest in KINDS.items() if seconds <= longest)
        if "track_record" in card:
            lines = [*card.get("track_record_by_kind", {}).get(kind, []), *card["track_record"]]
            return [*lines[:-1], f"{lines[-1]} {card['notice']}"]
        if not card["test_data"]["subjects"]:
            people = len(card["training_data"]["subjects"])
            return [
                f"Trained on all {people} people, so it has no test of its own. The report of {card['study']} scores "
                "the same training on new people.",
                card["notice"],
            ]
        known = card["test_subjects_also_trained_on"]
        who = f"people, {known} of whom were also trained on" if known else "new patients"
        accuracy = card["scores_percent"]["int8"]["accuracy"]
        return [
            f"Accuracy {accuracy['value']:.1f}% on {accuracy['subjects']} {who} (study {card['study']}, preset "
            f"{card['preset']}). Not measured on a new recorder.",
            card["notice"],
        ]
