"""Opening of a recording for a model, and selection of the time range that the user asks for."""

from functools import partial
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import read_recording
from ecgrepro.data.recordings.base import Hints, Recording, require_millivolts
from ecgrepro.data.recordings.several_leads import read_named_leads
from ecgrepro.inference.classify import readable_share
from ecgrepro.inference.findings import clock
from ecgrepro.inference.model import Model


def open_for(model: Model, path: Path, hints: Hints) -> Recording:
    """Open the lead or leads that a model reads, and check that their units are known if the model needs them.

    If neither the hints nor the file settle which lead to use, the one that the model can read best is chosen.
    """
    if model.channels:
        recording = read_named_leads(path, hints, model.channels)
    else:
        recording = read_recording(path, hints, partial(readable_share, model))
    if model.needs_millivolts:
        require_millivolts(path, recording)
    return recording


def select_range(name: Path | str, recording: Recording, start: float, end: float | None) -> tuple[Recording, float]:
    """Return the part of a recording from `start` to `end`, and the time of its first sample, all in seconds."""
    first = round(start * recording.rate)
    last = recording.samples if end is None else min(recording.samples, round(end * recording.rate))
    if not 0 <= first < last:
        length = clock(recording.samples / recording.rate)
        raise UserError(
            f"{name} lasts {length}, and has nothing in that range. Give a --start within it, before --end."
        )
    return recording.excerpt(first, last), first / recording.rate
