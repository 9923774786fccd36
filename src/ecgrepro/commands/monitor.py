"""`ecgrepro monitor`"""

import os
import sys
import threading
from argparse import Namespace
from collections.abc import Iterable
from urllib.parse import urlencode

import numpy as np

from ecgrepro.commands.inputs import UNITS_HELP, open_recording
from ecgrepro.errors import UserError
from ecgrepro.inference.classify import UNREADABLE, Prediction
from ecgrepro.inference.model import Model
from ecgrepro.inference.monitor import Monitor, from_pipe, replay
from ecgrepro.inference.outputs import CsvRows
from ecgrepro.inference.web import serve
from ecgrepro.recordings.base import millivolts_per


def _say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def _watch(monitor: Monitor, pieces: Iterable[np.ndarray | None]) -> None:
    rows, was_readable = CsvRows(monitor.model), True

    def show(predictions: list[Prediction]) -> None:
        nonlocal was_readable
        print(rows(predictions), end="", flush=True)
        for prediction in predictions:
            if was_readable != (was_readable := prediction.label != UNREADABLE):
                _say(f"{prediction.start:.0f} s: {'the ECG is back' if was_readable else 'a gap, or no ECG'}.")

    print(rows.header, end="", flush=True)
    for piece in pieces:
        status = "stalled" if piece is None else "running"
        if status != monitor.status:
            _say("The source has stalled." if piece is None else "Samples are arriving again.")
        monitor.status = status
        if piece is not None:
            show(monitor.feed(piece))
    show(monitor.feed(np.zeros(0), last=True))
    monitor.status = "ended"


def run(options: Namespace) -> None:
    model, piped = Model.find(options.model), str(options.file) == "-"
    if piped and not options.fs:
        raise UserError("Standard input does not state its sampling rate. Give it with --fs.")
    if piped and model.needs_millivolts and not options.units:
        raise UserError(f"Standard input does not state its units. {UNITS_HELP}")
    if options.events.suffix != ".jsonl":
        raise UserError(f"Events are appended to {options.events}, so its name must end in .jsonl.")
    recording = None if piped else open_recording(options, model.needs_millivolts)
    monitor = Monitor(
        model, recording.rate if recording else options.fs, options.events, model.abnormal_classes(options.normal)
    )
    scale = millivolts_per(options.units or "mV")
    if options.web:
        token = options.token or os.environ.get("ECGREPRO_TOKEN")
        server = serve(monitor, options.host, options.port, token)
        _say(f"Open http://{options.host}:{server.server_port}/" + (f"?{urlencode({'token': token})}" if token else ""))
    options.events.touch()  # so that a path which cannot be written fails now, and not at the first event
    _say(*(recording.notes if recording else []), *model.track_record(), f"Abnormal events go to {options.events}.")
    _watch(
        monitor,
        replay(recording, options.speed, monitor.running)
        if recording
        else from_pipe(sys.stdin.fileno(), scale, options.decimal or ".", monitor.running),
    )
    _say(f"Ended, with {monitor.event_count} abnormal events." + " The page stays up until Ctrl-C." * options.web)
    if options.web:
        threading.Event().wait()
