"""What the commands that read a recording share."""

from argparse import Namespace
from pathlib import Path

from ecgrepro.errors import UserError
from ecgrepro.recordings import read_recording
from ecgrepro.recordings.base import Hints, Recording

UNITS_HELP = "This model needs millivolts: give --units mV, uV, V, or steps per millivolt such as 200/mV."


def open_recording(options: Namespace, needs_millivolts: bool = False, path: Path | None = None) -> Recording:
    path = path or options.file
    recording = read_recording(path, Hints(options.fs, options.lead, options.units, options.decimal))
    if needs_millivolts:
        require_millivolts(path, recording)
    return recording


def require_millivolts(name: Path | str, recording: Recording) -> None:
    if recording.millivolts_per_unit is None:
        doubts = [note.removeprefix("WARNING: ") for note in recording.notes if note.startswith("WARNING: its units")]
        raise UserError(f"{name}{f': {doubts[0]}' if doubts else ' does not state its units.'} {UNITS_HELP}")
