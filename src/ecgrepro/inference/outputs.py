"""Predictions and episodes as CSV, and as WFDB annotations."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgrepro.core.csv_output import to_csv
from ecgrepro.core.destinations import write_destination
from ecgrepro.inference.classify import UNREADABLE, Prediction
from ecgrepro.inference.findings import Findings
from ecgrepro.inference.model import Model
from ecgrepro.inference.reference import NOTE_OF, ORDINARY, UNREADABLE_MARK
from ecgrepro.inference.rhythm.episodes import NOISE, Episode

BEAT_SYMBOLS = ("N", "S", "V", "F", "Q")


class CsvRows:
    def __init__(self, model: Model) -> None:
        self._by_beat, self._blank = model.by_beat, "," * len(model.classes)
        self._values = ",%.3f" * len(model.classes)
        self._labels = {label: to_csv([label], []).rstrip("\n") for label in (*model.classes, UNREADABLE)}
        times = ["time_s"] if model.by_beat else ["start_s", "end_s"]
        self.header = to_csv([*times, "label", *(f"p_{name}" for name in model.classes)], [])

    def __call__(self, predictions: Sequence[Prediction]) -> str:
        lines = []
        for start, end, label, probabilities in predictions:
            times = f"{start:.3f}" if self._by_beat else f"{start:.3f},{end:.3f}"
            values = self._blank if probabilities is None else self._values % tuple(probabilities.tolist())
            lines.append(f"{times},{self._labels[label]}{values}\n")
        return "".join(lines)


class _Mark(NamedTuple):
    time: float
    symbol: str
    note: str = ""
    subtype: int = 0


def _episode_marks(findings: Findings) -> Iterator[_Mark]:
    """As PhysioNet's databases have them: `+` where a rhythm begins, and `~` where the signal is lost or comes back."""
    rhythm_from = {findings.start: ORDINARY}
    for start, end, rhythm in findings.episodes:
        if rhythm == NOISE:
            yield _Mark(start, "~", subtype=UNREADABLE_MARK)
            yield _Mark(end, "~")
        else:
            rhythm_from |= {start: NOTE_OF[rhythm], end: ORDINARY}
    yield from (_Mark(time, "+", note) for time, note in rhythm_from.items())


def _row_marks(findings: Findings) -> Iterator[_Mark]:
    """Beats get their symbol. A window's label, or an unreadable second, is a comment at its start."""
    for time, label in zip(*(column.tolist() for column in findings.rows), strict=True):
        if findings.model.by_beat and label in BEAT_SYMBOLS:
            yield _Mark(time, label)
        else:
            yield _Mark(time, '"', label.encode("ascii", "replace").decode()[:200])


def write_annotations(path: Path, findings: Findings) -> None:
    import wfdb

    marks = [*_episode_marks(findings), *_row_marks(findings)]
    rate = findings.recording.rate
    last = round(findings.start * rate) + findings.recording.samples - 1
    # wfdb drops comments at sample 0, where it keeps its own.
    samples = np.array([max(min(round(mark.time * rate), last), mark.symbol == '"') for mark in marks])
    order = np.argsort(samples, kind="stable")
    _, symbols, notes, subtypes = zip(*(marks[at] for at in order), strict=True)
    with tempfile.TemporaryDirectory() as scratch:
        # wfdb takes only some names, and the file does not hold its own.
        wfdb.wrann(
            "record",
            "ann",
            samples[order],
            list(symbols),
            subtype=np.array(subtypes),
            aux_note=list(notes),
            fs=rate,
            write_dir=scratch,
        )
        write_destination(path, Path(scratch, "record.ann").read_bytes())


def write_episodes(path: Path, episodes: Sequence[Episode]) -> None:
    rows = [(f"{start:.3f}", f"{end:.3f}", rhythm) for start, end, rhythm in episodes]
    write_destination(path, to_csv(["start_s", "end_s", "rhythm"], rows).encode())
