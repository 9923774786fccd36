"""Handling of the flags shared by the commands that read a recording."""

from argparse import Namespace

from ecgrepro.data.recordings.base import Hints


def hints_of(options: Namespace) -> Hints:
    """Return the sampling rate, lead, units and decimal mark that the user gave on the command line."""
    return Hints(options.fs, options.lead, options.units, options.decimal)
