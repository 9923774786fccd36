"""Output of predictions and episodes as CSV and as WFDB annotations."""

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
from ecgrepro.inference.reference import AUX_NOTE_OF, NORMAL_RHYTHM_NOTE, UNREADABLE_SUBTYPE
from ecgrepro.inference.rhythm.episodes import NOISE, Episode

BEAT_SYMBOLS = ("N", "S", "V", "F", "Q")


class CsvFormatter:
    """A formatter of a model's predictions. Call it for CSV lines, and read `header` for the header line."""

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


class _Annotation(NamedTuple):
    """One WFDB annotation, with its time in seconds."""

    time: float
    symbol: str
    note: str = ""
    subtype: int = 0


def _episode_annotations(findings: Findings) -> Iterator[_Annotation]:
    """Yield `+` where a rhythm begins, and `~` where the signal is lost or returns, as PhysioNet's databases do."""
    rhythm_from = {findings.start: NORMAL_RHYTHM_NOTE}
    for start, end, rhythm in findings.episodes:
        if rhythm == NOISE:
            yield _Annotation(start, "~", subtype=UNREADABLE_SUBTYPE)
            yield _Annotation(end, "~")
        else:
            rhythm_from |= {start: AUX_NOTE_OF[rhythm], end: NORMAL_RHYTHM_NOTE}
    yield from (_Annotation(time, "+", note) for time, note in rhythm_from.items())


def _prediction_annotations(findings: Findings) -> Iterator[_Annotation]:
    """Yield a beat symbol for each beat, and a comment at the start of each window or unreadable second."""
    for time, label in zip(*(column.tolist() for column in findings.rows), strict=True):
        if findings.model.by_beat and label in BEAT_SYMBOLS:
            yield _Annotation(time, label)
        else:
            yield _Annotation(time, '"', label.encode("ascii", "replace").decode()[:200])


def write_annotations(path: Path, findings: Findings) -> None:
    """Write the predictions and episodes as a WFDB annotation file."""
    import wfdb

    annotations = [*_episode_annotations(findings), *_prediction_annotations(findings)]
    rate = findings.recording.rate
    last = round(findings.start * rate) + findings.recording.samples - 1
    # wfdb reserves comments at sample 0 for its own use and drops ours, so they move to sample 1.
    samples = np.array(
        [max(min(round(annotation.time * rate), last), annotation.symbol == '"') for annotation in annotations]
    )
    order = np.argsort(samples, kind="stable")
    _, symbols, notes, subtypes = zip(*(annotations[at] for at in order), strict=True)
    with tempfile.TemporaryDirectory() as scratch:
        # wfdb accepts only some file names. The file does not store its name, so it can be copied to any other.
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
