"""Loading of an exported model and its model card. The model may be shipped with the package, or a user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import sha256
from ecgrepro.core.store import read_json
from ecgrepro.inference.litert import LiteModel, silenced_stderr
from ecgrepro.inference.rhythm.episodes import OtherLeadCheck, no_other_leads
from ecgrepro.inference.rhythm.labeller import Labeller, Networks
from ecgrepro.signals.preparation import NEED_MILLIVOLTS

SHIPPED = Path(__file__).parents[1] / "trained"
DEFAULT = "rhythm"
# The kinds of recording that a card may have scores for, with the maximum length of each in seconds.
RECORDING_KINDS = {"short": 15, "hand-held": 120, "Holter": float("inf")}
NORMAL_CLASSES = ("n", "nsr", "sr", "sinus", "norm", "normal", "healthy", "control")


def _load_verified(file: Path, description: Mapping[str, Any]) -> LiteModel:
    """Load a .tflite file, after checking its SHA-256 hash against the model card."""
    if not file.is_file() or description.get("sha256") != sha256(file):
        raise UserError(f"{file} is not the file that card.json beside it describes. Copy the folder again, whole.")
    with silenced_stderr():
        return LiteModel.load(file)


@dataclass(frozen=True)
class Model:
    """An exported network, its model card (card.json), and any companion networks that were exported with it."""

    name: str
    lite: LiteModel
    card: dict[str, Any]
    folder: Path
    companions: dict[str, LiteModel] = field(default_factory=dict)  # the networks that find beats and episodes

    @classmethod
    def find(cls, name: str) -> "Model":
        """Load a model by its shipped name, or by the path of an export's folder or .tflite file."""
        shipped = sorted(path.parent.name for path in SHIPPED.glob("*/card.json"))
        location = SHIPPED / name if name in shipped else Path(name)
        file = location / "int8.tflite" if location.is_dir() else location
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
            part: _load_verified(file.with_name(f"{part}.tflite"), description)
            for part, description in card.get("companions", {}).items()
        }
        return cls(name, _load_verified(file, card), card, file.parent, companions)

    @property
    def reads_context(self) -> bool:
        """Whether the model classifies beats from `beat_context` features, and so runs inside the rhythm labeller."""
        return self.card["input"]["prepare"] == "beat_context"

    @cached_property
    def _default_model(self) -> "Model":
        """The default model, whose networks find the beats and episodes for a model without companion networks."""
        return Model.find(DEFAULT)

    def labeller(
        self, rate: float, in_millivolts: bool = False, other_lead_check: OtherLeadCheck = no_other_leads
    ) -> Labeller:
        """Create a rhythm labeller from this model's networks, using the default model's for any that it lacks."""
        parts = self if self.companions else self._default_model
        beats = self if self.reads_context else parts
        return Labeller(
            Networks(**parts.companions, beats=beats.lite), beats.classes, rate, in_millivolts, other_lead_check
        )

    @property
    def classes(self) -> list[str]:
        return self.card["classes"]

    @property
    def by_beat(self) -> bool:
        """Whether the model classifies beats, as opposed to consecutive windows."""
        return self.card["input"]["placing"] != "consecutive"

    @property
    def channels(self) -> list[str]:
        """The names of the leads that the model must be given, in order. It is empty if any one lead will do."""
        return self.card["input"].get("channels", [])

    @property
    def needs_millivolts(self) -> bool:
        return self.card["input"]["prepare"] in NEED_MILLIVOLTS

    def abnormal_classes(self, normal: str | None = None) -> list[str]:
        """Return every class except `normal` or, by default, every class whose name is not in `NORMAL_CLASSES`."""
        if normal is not None and normal not in self.classes:
            raise UserError(f"Give --normal one of the model's classes: {', '.join(self.classes)}.")
        return [name for name in self.classes if (name != normal if normal else name.lower() not in NORMAL_CLASSES)]

    def track_record(self, seconds: float = float("inf")) -> list[str]:
        """Return sentences that give the model's measured scores and limits for a recording of this length."""
        card, kind = self.card, next(kind for kind, longest in RECORDING_KINDS.items() if seconds <= longest)
        if "track_record" in card:
            lines = [*card.get("track_record_by_kind", {}).get(kind, []), *card["track_record"]]
            return [*lines[:-1], f"{lines[-1]} {card['notice']}"]
        if not card["test_data"]["subjects"]:
            people = len(card["training_data"]["subjects"])
            return [
                f"Trained on {people} people, with no test of its own. The report of {card['study']} scores "
                "the same training on new people.",
                card["notice"],
            ]
        seen_in_training = card["test_subjects_also_trained_on"]
        tested_on = f"people, {seen_in_training} of whom were also trained on" if seen_in_training else "new patients"
        accuracy = card["scores_percent"]["int8"]["accuracy"]
        return [
            f"Accuracy {accuracy['value']:.1f}% on {accuracy['subjects']} {tested_on} (study {card['study']}, preset "
            f"{card['preset']}). Not measured on a new recorder.",
            card["notice"],
        ]
