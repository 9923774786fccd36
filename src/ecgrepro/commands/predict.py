"""`ecgrepro predict`"""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

from ecgrepro.commands.inputs import open_recording
from ecgrepro.errors import UserError
from ecgrepro.files import atomic
from ecgrepro.inference.classify import Classifier
from ecgrepro.inference.model import Model
from ecgrepro.inference.outputs import CsvRows, write_annotations, write_summary

RECORDING_SUFFIXES = (".hea", ".dat", ".xyz", ".atr", ".mat", ".edf", ".npy", ".npz")


@contextmanager
def _destination(path: Path | None) -> Iterator[IO[str]]:
    if path is None:
        yield sys.stdout
    else:
        with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            yield file


def _check_outputs(options: Namespace) -> None:
    paths = [path for path in (options.output, options.annotations, options.html) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise UserError("Two outputs have the same name. Give each its own file.")
    for path in paths:
        if path.is_dir():
            raise UserError(f"{path} is a folder. Name a file.")
        if path.exists() and (path.resolve() == options.file.resolve() or path.suffix.lower() in RECORDING_SUFFIXES):
            raise UserError(f"{path} is part of a recording, and would be overwritten. Name another file.")


def run(options: Namespace) -> None:
    _check_outputs(options)
    model = Model.find(options.model)
    recording = open_recording(options, model.needs_millivolts)
    classifier, rows, counts = Classifier(model, recording.rate), CsvRows(model), Counter[str]()
    seconds, times, labels = recording.samples / recording.rate, [], []
    with _destination(options.output) as output:
        for chunk in chain(recording.chunks(), [None]):
            predictions = classifier.push(np.zeros(0), last=True) if chunk is None else classifier.push(chunk)
            if predictions:
                output.write(rows.header * (not counts) + rows(predictions))
            counts.update(prediction.label for prediction in predictions)
            if options.annotations or options.html:
                times += [prediction.start for prediction in predictions]
                labels += [prediction.label for prediction in predictions]
        if not counts:
            raise UserError(
                f"{options.file} lasts {seconds:.1f} s, too short for this model to answer. Check --fs, or record "
                "for longer."
            )
    if options.annotations:
        write_annotations(options.annotations, times, labels, recording.rate, model.by_beat)
    if options.html:
        write_summary(options.html, options.file.name, model, recording, times, labels)
    tally = ", ".join(f"{count:,} {label}" for label, count in counts.most_common())
    facts = "; ".join([f"{seconds:,.1f} s at {recording.rate:g} Hz", *recording.notes])
    print(
        f"{options.file}: {facts}.", f"Model {model.name}: {tally}.", *model.track_record(), sep="\n", file=sys.stderr
    )
