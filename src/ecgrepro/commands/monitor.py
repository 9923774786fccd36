"""`ecgrepro monitor`, which classifies a live source or a replayed recording."""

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
from ecgrepro.inference.monitor.live import Chunk, Monitor, from_pipe, replay
from ecgrepro.inference.monitor.web import serve
from ecgrepro.inference.opening import open_for
from ecgrepro.inference.outputs import CsvFormatter
from ecgrepro.inference.rhythm.episodes import RHYTHM_DESCRIPTIONS, URGENT


def _run_monitor(monitor: Monitor, chunks: Iterable[Chunk]) -> None:
    """Feed the monitor until the source ends, printing predictions as CSV and alarms to standard error."""
    rows, was_readable = CsvFormatter(monitor.model), True

    def show(predictions: list[Prediction]) -> None:
        nonlocal was_readable
        print(rows(predictions), end="", flush=True)
        for episode in monitor.raised:
            grade = "URGENT " if episode.rhythm in URGENT else ""
            say(f"{grade}ALARM at {episode.start:.0f} s: {RHYTHM_DESCRIPTIONS[episode.rhythm]}.")
        for prediction in predictions:
            if was_readable != (was_readable := prediction.label != UNREADABLE):
                say(f"{prediction.start:.0f} s: {'the ECG is back' if was_readable else 'a gap, or no ECG'}.")

    print(rows.header, end="", flush=True)
    for chunk in chunks:
        status = "stalled" if chunk is None else "running"
        if status != monitor.status:
            say("The source has stalled." if chunk is None else "Samples are arriving again.")
        monitor.status = status
        if isinstance(chunk, int):
            show(monitor.skip(chunk))
        elif chunk is not None:
            show(monitor.feed(chunk))
    show(monitor.feed(np.zeros(0), last=True))
    monitor.status = "ended"


def _check_options(options: Namespace, model: Model, use_polar: bool) -> None:
    """Raise `UserError` if the options conflict, or leave out something that the source needs."""
    if use_polar == (options.file is not None):
        raise UserError("Name one source: a recording, - for standard input, or --polar.")
    if use_polar and (options.fs or options.units):
        raise UserError("A Polar H10 has its own rate and units. Drop --fs and --units.")
    if str(options.file) == "-" and not options.fs:
        raise UserError("Standard input does not state its sampling rate. Give it with --fs.")
    if str(options.file) == "-" and model.needs_millivolts and not options.units:
        raise UserError(f"Standard input does not state its units. {UNITS_HELP}")
    if options.events.suffix != ".jsonl":
        raise UserError(f"Events are appended to {options.events}, so its name must end in .jsonl.")


def _open_source(options: Namespace, recording: Recording | None, monitor: Monitor) -> Iterable[Chunk]:
    """Return the chunks of samples from a replayed recording, standard input or a Polar H10."""
    if recording:
        return replay(recording, options.speed, monitor.running)
    if options.file:
        return from_pipe(
            sys.stdin.fileno(), millivolts_per(options.units or "mV"), options.decimal or ".", monitor.running
        )
    from ecgrepro.inference.monitor.bluetooth import from_polar

    return from_polar(options.polar, monitor.running, say)


def run(options: Namespace) -> None:
    """Monitor the source until it ends, logging abnormal events and, with `--web`, serving a live page."""
    model, use_polar = Model.find(options.model), getattr(options, "polar", None) is not None
    _check_options(options, model, use_polar)
    recording = None if use_polar or str(options.file) == "-" else open_for(model, options.file, hints_of(options))
    rate = recording.rate if recording else options.fs or polar.RATE
    in_millivolts = bool(recording.millivolts_per_unit if recording else use_polar or options.units)
    monitor = Monitor(model, rate, options.events, model.abnormal_classes(options.normal), in_millivolts, recording)
    chunks = _open_source(options, recording, monitor)
    if options.web:
        token = options.token or os.environ.get("ECGREPRO_TOKEN")
        server = serve(monitor, options.host, options.port, token)
        host = f"[{options.host.strip('[]')}]" if ":" in options.host else options.host
        say(f"Open http://{host}:{server.server_port}/" + (f"?{urlencode({'token': token})}" if token else ""))
    options.events.touch()  # so that an unwritable path fails now, and not at the first event
    seconds = recording.samples / rate if recording else float("inf")
    say(
        *(recording.notes if recording else []),
        *model.track_record(seconds),
        f"Abnormal events go to {options.events}.",
    )
    _run_monitor(monitor, chunks)
    # The summary needs a second pass, because the monitor keeps only the last few seconds.
    if recording:
        say(*examine(model, recording).rhythm_summary())
    say(f"Ended, with {monitor.events.count} abnormal events." + " The page stays up until Ctrl-C." * options.web)
    if options.web:
        threading.Event().wait()
