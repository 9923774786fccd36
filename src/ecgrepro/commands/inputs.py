"""What the commands that read a recording share."""

from argparse import Namespace

from ecgrepro.data.recordings.base import Hints


def hints_of(options: Namespace) -> Hints:
    return Hints(options.fs, options.lead, options.units, options.decimal)
