"""Opening several leads of one recording, for a model that reads them together."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import read_recording
from ecgrepro.data.recordings.base import Hints, Recording

JOINER = "+"


def read_named_leads(path: Path, hints: Hints, names: Sequence[str]) -> Recording:
    """Open the first of these leads, with the others in `further_leads`.

    `hints.lead` gives the names that this file has for them, if they differ, as in `MLII+V5` or `1+2`.
    """
    given = names if hints.lead is None else str(hints.lead).split(JOINER) if len(names) > 1 else [str(hints.lead)]
    if len(given) != len(names):
        raise UserError(f"The model reads {len(names)} leads, {JOINER.join(names)}. Give --lead as many, joined so.")
    first, *others = leads = [read_recording(path, replace(hints, lead=name.strip())) for name in given]
    if len({lead.channels.chosen for lead in leads}) < len(leads):
        raise UserError(f"{JOINER.join(given)} names one lead of {path} twice. Name {len(names)} different leads.")
    if any((lead.rate, lead.samples) != (first.rate, first.samples) for lead in others):
        raise UserError(f"The leads {JOINER.join(given)} of {path} differ in rate or length. Export them alike.")
    notes = list(dict.fromkeys(note for lead in leads for note in lead.notes))
    return replace(first, further_leads=others, notes=notes)
