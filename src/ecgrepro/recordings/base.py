"""What every reader gives, and the limits and choices that they share."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecgrepro.errors import UserError

CHUNK = 500_000
LOWEST_RATE, HIGHEST_RATE = 50, 10_000
LONGEST_DAYS = 31
LEAD_NAME = re.compile(r"ecg|ekg|^(lead|chan\w*|resp\w*|(ml)?i{1,3}|av[rlf]|v\d|ch ?\d+)\b", re.IGNORECASE)
USUAL_LEADS = ("mlii", "ii", "ml2", "lead ii", "ecg ii", "ecg", "ekg")
UNITS = {
    "v": 1000.0,
    "mv": 1.0,
    "uv": 0.001,
    "µv": 0.001,
    "μv": 0.001,
    "volt": 1000.0,
    "millivolt": 1.0,
    "microvolt": 0.001,
}


@dataclass(frozen=True)
class Hints:
    """What the user says of a file. It overrides the file."""

    rate: float | None = None
    lead: str | None = None
    units: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Recording:
    rate: float  # 0 if the file does not say
    samples: int
    millivolts_per_unit: float | None
    read: Callable[[int, int], np.ndarray]  # samples from start to end, in the file's units, with NaN in gaps
    notes: list[str] = field(default_factory=list)  # what was inferred, which the user must be told

    def between(self, start: int, end: int) -> np.ndarray:
        """In mV if the units are known."""
        return np.asarray(self.read(max(0, start), min(end, self.samples)), float) * (self.millivolts_per_unit or 1)

    def chunks(self) -> Iterator[np.ndarray]:
        return (self.between(start, start + CHUNK) for start in range(0, self.samples, CHUNK))


def unit_in(text: str) -> float | None:
    """Millivolts per unit, if the text names a unit of voltage: `mV`, `ecg [uV]`, `ecg_uV`. A bare V may be a lead."""
    if re.search(r"(?i)\b\d[\d.,]*\s*[mµμu]?v\b|v\s*/|/\s*[mµμu]v", text):
        return None  # a scale, such as `0.01 mV` or `uV/LSB`, which the user must spell out
    words = [word.removesuffix("s") for word in re.findall(r"[^\W_]+", text.lower())]
    return next(
        (UNITS[word] for word in words if word in UNITS and (word != "v" or re.search(r"[(\[]V[)\]]", text))), None
    )


def millivolts_per(units: str) -> float:
    """Of `--units`: V, mV, uV, or a converter's steps per millivolt, such as 200/mV."""
    if units.strip().lower() in UNITS:
        return UNITS[units.strip().lower()]
    if (gain := re.fullmatch(r"(\d+\.?\d*)/mV", units, re.IGNORECASE)) and float(gain[1]):
        return 1 / float(gain[1])
    raise UserError(f"--units {units} is not understood. Use V, mV, uV, or steps per millivolt such as 200/mV.")


def check_size(path: Path | str, samples: float, rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise UserError(
            f"{path} is at {rate:g} Hz, outside {LOWEST_RATE} to {HIGHEST_RATE} Hz. If that is wrong, give --fs."
        )
    if samples / rate > LONGEST_DAYS * 86_400:
        raise UserError(
            f"{path} claims {samples / rate / 86_400:.0f} days; the limit is {LONGEST_DAYS}. Mend it, or split it."
        )


def choose_lead(path: Path, names: Sequence[str], wanted: str | None, private: bool = False) -> tuple[int, list[str]]:
    """A lead's index, and a note if it was chosen for the user. `wanted` is a name, or a number from 1.

    `private` names come from free text, and may be a person's, so only those that look like a lead's are shown.
    """
    shown = [name if not private or LEAD_NAME.search(name) else "" for name in names]
    plain = [re.sub(r"\s*[(\[].*", "", name).strip().lower() for name in names]
    listing = ", ".join(f"{number}{f' ({name})' if name else ''}" for number, name in enumerate(shown[:16], 1))
    if wanted is not None:
        if names.count(wanted) == 1:
            return names.index(wanted), []
        if plain.count(wanted.lower()) == 1:
            return plain.index(wanted.lower()), []
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1, []
        raise UserError(f"{path} has no single lead {wanted!r}. Give --lead one of: {listing}.")
    if len(names) == 1:
        return 0, []
    for usual in USUAL_LEADS:
        if plain.count(usual) == 1:
            return plain.index(usual), [f"lead {names[plain.index(usual)]} chosen; --lead picks another"]
    raise UserError(f"{path} has several leads: {listing}. Pick one with --lead.")
