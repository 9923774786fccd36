"""What the commands that read a recording share."""

from argparse import Namespace

from ecgrepro.errors import UserError
from ecgrepro.recordings import read_recording
from ecgrepro.recordings.base import Hints, Recording

UNITS_HELP = "This model needs millivolts: give --units mV, uV, V, or steps per millivolt such as 200/mV."


def open_recording(options: Namespace, needs_millivolts: bool = False) -> Recording:
    recording = read_recording(options.file, Hints(options.fs, options.lead, options.units, options.decimal))
    if needs_millivolts and recording.millivolts_per_unit is None:
        raise UserError(f"{options.file} does not state its units. {UNITS_HELP}")
    return recording
