"""`ecgrepro monitor`"""

import os
import sys
import threading
from argparse import Namespace
from collections.abc import Iterable
from urllib.parse import urlencode

import numpy as np

from ecgrepro.commands.inputs import hints_of
from ecgrepro.commands.messages import say
from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import polar
from ecgrepro.data.recordings.base import UNITS_HELP, Recording, millivolts_per
from ecgrepro.inference.classify import UNREADABLE, Prediction
from ecgrepro.inference.findings import examine
from ecgrepro.inference.model import Model
from ecgrepro.inference.monitor.live import Monitor, Piece, from_pipe, replay
from ecgrepro.inference.monitor.web import serve
from ecgrepro.inference.opening import open_for
from ecgrepro.inference.outputs import CsvRows
from ecgrepro.inference.rhythm.episodes import IN_WORDS, URGENT


def _watch(monitor: Monitor, pieces: Iterable[Piece]) -> None:
    rows, was_readable = CsvRows(monitor.model), True

    def show(predictions: list[Prediction]) -> None:
        nonlocal was_readable
        print(rows(predictions), end="", flush=True)
        for episode in monitor.raised:
            grade = "URGENT " if episode.rhythm in URGENT else ""
            say(f"{grade}ALARM at {episode.start:.0f} s: {IN_WORDS[episode.rhythm]}.")
        for prediction in predictions:
            if was_readable != (was_readable := prediction.label != UNREADABLE):
                say(f"{prediction.start:.0f} s: {'the ECG is back' if was_readable else 'a gap, or no ECG'}.")

    print(rows.header, end="", flush=True)
    for piece in pieces:
        status = "stalled" if piece is None else "running"
        if status != monitor.status:
            say("The source has stalled." if piece is None else "Samples are arriving again.")
        monitor.status = status
        if isinstance(piece, int):
            show(monitor.skip(piece))
        elif piece is not None:
            show(monitor.feed(piece))
    show(monitor.feed(np.zeros(0), last=True))
    monitor.status = "ended"


def _check(options: Namespace, model: Model, strap: bool) -> None:
    if strap == (options.file is not None):
        raise UserError("Name one source: a recording, - for standard input, or --polar.")
    if strap and (options.fs or options.units):
        raise UserError("A Polar H10 has its own rate and units. Drop --fs and --units.")
    if str(options.file) == "-" and not options.fs:
        raise UserError("Standard input does not state its sampling rate. Give it with --fs.")
    if str(options.file) == "-" and model.needs_millivolts and not options.units:
        raise UserError(f"Standard input does not state its units. {UNITS_HELP}")
    if options.events.suffix != ".jsonl":
        raise UserError(f"Events are appended to {options.events}, so its name must end in .jsonl.")


def _pieces(options: Namespace, recording: Recording | None, monitor: Monitor) -> Iterable[Piece]:
    if recording:
        return replay(recording, options.speed, monitor.running)
    if options.file:
        return from_pipe(
            sys.stdin.fileno(), millivolts_per(options.units or "mV"), options.decimal or ".", monitor.running
        )
    from ecgrepro.inference.monitor.bluetooth import from_polar

    return from_polar(options.polar, monitor.running, say)


def run(options: Namespace) -> None:
    model, strap = Model.find(options.model), getattr(options, "polar", None) is not None
    _check(options, model, strap)
    recording = None if strap or str(options.file) == "-" else open_for(model, options.file, hints_of(options))
    rate = recording.rate if recording else options.fs or polar.RATE
    in_millivolts = bool(recording.millivolts_per_unit if recording else strap or options.units)
    monitor = Monitor(model, rate, options.events, model.abnormal_classes(options.normal), in_millivolts, recording)
    pieces = _pieces(options, recording, monitor)
    if options.web:
        token = options.token or os.environ.get("ECGREPRO_TOKEN")
        server = serve(monitor, options.host, options.port, token)
        host = f"[{options.host.strip('[]')}]" if ":" in options.host else options.host
        say(f"Open http://{host}:{server.server_port}/" + (f"?{urlencode({'token': token})}" if token else ""))
    options.events.touch()  # so that a path which cannot be written fails now, and not at the first event
    seconds = recording.samples / rate if recording else float("inf")
    say(
        *(recording.notes if recording else []),
        *model.track_record(seconds),
        f"Abnormal events go to {options.events}.",
    )
    _watch(monitor, pieces)
    if recording:  # read again, since the monitor keeps only the last seconds
        say(*examine(model, recording).rhythm_summary())
    say(f"Ended, with {monitor.events.count} abnormal events." + " The page stays up until Ctrl-C." * options.web)
    if options.web:
        threading.Event().wait()
