"""Choosing the ECG lead among a file's channels, by the channels' names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgrepro.core.errors import UserError

LEAD_NAME = re.compile(r"ecg|ekg|^(lead|chan\w*|resp\w*|(ml)?i{1,3}|av[rlf]|v\d|ch ?\d+)\b", re.IGNORECASE)
USUAL_LEADS = ("mlii", "ii", "ml2", "ecg")
NOT_A_SIGNAL = re.compile(
    r"(?i)(?<![a-z])((ecgto)?hr|rr|bpm|rate|ibi|status\d*|quality|off|time|peaks?|markers?|events?|fs)(?![a-z])"
)
ELECTRODES = {"ll ra": "ii", "la ra": "i", "ll la": "iii"}
NOT_AN_ECG = re.compile(
    r"(?i)(?<![a-z])(pleth\w*|ppg|bvp|pulse|spo2|sao2|abp|art|bp|nibp|cvp|pap|icp|pressure|resp\w*|breath\w*|airflow|thor\w*"
    r"|abdo?\w*|co2|acc(el\w*)?|acc[xyz]|gyro\w*|eda|gsr|temp(erature)?|eeg|emg|eog)(?![a-z])"
)
LEAD_OFF = re.compile(r"(?i)(lead|electrode)s?[ _-]?off")


@dataclass(frozen=True)
class Channels:
    """The names of a file's channels, in the order in which --lead numbers them, and the index of the one read."""

    names: tuple[str, ...] = ()
    chosen: int = 0

    @property
    def name(self) -> str:
        return self.names[self.chosen] if self.names else ""


class SeveralLeadsError(UserError):
    """The error raised when the channels' names do not say which lead to read.

    `candidates` are the indices of the channels that may be ECG. `shown` has each channel's name, or "" where the name
    is not safe to show.
    """

    def __init__(self, message: str, candidates: Sequence[int], shown: Sequence[str]) -> None:
        super().__init__(message)
        self.candidates = candidates
        self.shown = shown


def _standard_lead_name(name: str) -> str:
    """Return the standard, lower-case name of the lead that a channel's name refers to.

    For example, `EKG II`, `Lead II (Einthoven)` and Shimmer's `ECG_LL-RA_24BIT_CAL` all give "ii".
    """
    # A channel such as `ECG HR` is not a lead.
    if NOT_A_SIGNAL.search(name):
        return name.lower()
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", name).lower().replace("ekg", "ecg"))
    if pair := next((lead for pair, lead in ELECTRODES.items() if f" {pair} " in f" {' '.join(words)} "), None):
        return pair
    words = [
        word
        for word in words
        if word not in ("mdc", "lead", "ableitung", "derivazione", "dérivation", "derivación", "mv", "uv")
    ] or words
    return re.sub(r"^ecg ?(?=(ml)?i+$|av[rlf]$|v\d$)", "", " ".join(words))


def _index_of_only_match(matches: Sequence[object]) -> int | None:
    """Return the index of the only true value, or None unless there is exactly one."""
    found = [index for index, is_match in enumerate(matches) if is_match]
    return found[0] if len(found) == 1 else None


def is_named_ecg(name: str) -> bool:
    return (
        bool(re.search(r"(?i)(^|[ _.])(ecg|ekg)", name)) and not NOT_A_SIGNAL.search(name) and not LEAD_OFF.search(name)
    )


def is_other_signal(name: str) -> bool:
    """Return whether the name is that of another physiological signal, such as respiration or blood pressure."""
    return bool(NOT_AN_ECG.search(name)) and not re.search("(?i)ecg|ekg", name)


def may_be_ecg(name: str) -> bool:
    return not (is_other_signal(name) or NOT_A_SIGNAL.search(name) or LEAD_OFF.search(name))


def is_surely_a_lead(name: str) -> bool:
    """Return whether the name says ECG, or is the name of a standard lead."""
    return is_named_ecg(name) or bool(
        re.fullmatch(r"(ml)?i{1,3}|ml\d|av[rlf]|m?v\d?|mcl\d?|cm\d", _standard_lead_name(name))
    )


def choose_lead(
    path: Path, names: Sequence[str], wanted: str | int | None, private: bool = False
) -> tuple[Channels, list[str]]:
    """Return the channels with the chosen one marked, and a note for the user if the choice was automatic.

    `wanted` is the user's choice (a name, or a number counted from 1), an index as an int, or None. Set `private` if
    the names come from free text. They may then include a person's name, so messages show only those that look like a
    channel's.
    """
    shown = [name if not private or LEAD_NAME.search(name) or NOT_AN_ECG.search(name) else "" for name in names]
    plain, leads = (
        [re.sub(r"[(\[].*", "", name).strip().lower() for name in names],
        list(map(_standard_lead_name, names)),
    )
    listing = ", ".join(f"{number}{f' ({name})' if name else ''}" for number, name in enumerate(shown[:16], 1))
    if not names:
        raise UserError(f"{path} holds no signal. Export it again, with the ECG.")
    if isinstance(wanted, int):
        return Channels(tuple(names), wanted), []
    if wanted is not None:
        for matches in (
            [name == wanted for name in names],
            [name == wanted.lower() for name in plain],
            [wanted.isdecimal() and len(wanted) < 9 and int(wanted) == number for number in range(1, len(names) + 1)],
            [not wanted.isdecimal() and lead == _standard_lead_name(wanted) for lead in leads],
            [f"({wanted.lower()})" in name.lower() for name in names],
        ):
            if (index := _index_of_only_match(matches)) is not None:
                return Channels(tuple(names), index), []
        raise UserError(f"{path} has no single lead {wanted!r}. Give --lead one of: {listing}.")
    candidates = [index for index, name in enumerate(names) if may_be_ecg(name)]
    if len(names) == 1 and not is_other_signal(names[0]):
        return Channels(tuple(names)), []
    if not candidates:
        raise UserError(f"By their names, no channel of {path} is an ECG: {listing}. If one is, pick it with --lead.")
    usual = ([lead == one for lead in leads] for one in USUAL_LEADS)
    for matches in (*usual, list(map(is_named_ecg, names)), list(map(may_be_ecg, names))):
        if (index := _index_of_only_match(matches)) is not None:
            return Channels(tuple(names), index), [f"lead {shown[index] or index + 1} chosen; --lead picks another"]
    candidates = [index for index in candidates if is_surely_a_lead(names[index])] or candidates
    raise SeveralLeadsError(f"{path} has several leads: {listing}. Pick one with --lead.", candidates, shown)
