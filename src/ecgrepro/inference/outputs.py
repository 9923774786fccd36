"""Predictions as CSV, WFDB annotations and an HTML summary."""

import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecgrepro.files import write_bytes, write_text
from ecgrepro.inference.classify import UNREADABLE, Prediction
from ecgrepro.inference.model import Model
from ecgrepro.recordings.base import Recording
from ecgrepro.spreadsheet import to_csv

STRIP_SECONDS = 10
STRIPS_PER_LABEL = 4
TIMELINE_BINS = 300
BEAT_SYMBOLS = ("N", "S", "V", "F", "Q")


class CsvRows:
    def __init__(self, model: Model) -> None:
        self._by_beat, self._blank = model.by_beat, "," * len(model.classes)
        self._labels = {label: to_csv([label], []).rstrip("\n") for label in (*model.classes, UNREADABLE)}
        times = ["time_s"] if model.by_beat else ["start_s", "end_s"]
        self.header = to_csv([*times, "label", *(f"p_{name}" for name in model.classes)], [])

    def __call__(self, predictions: Sequence[Prediction]) -> str:
        lines = []
        for start, end, label, probabilities in predictions:
            times = f"{start:.3f}" if self._by_beat else f"{start:.3f},{end:.3f}"
            values = (
                self._blank if probabilities is None else "".join(f",{value:.3f}" for value in probabilities.tolist())
            )
            lines.append(f"{times},{self._labels[label]}{values}\n")
        return "".join(lines)


def write_annotations(path: Path, times: Sequence[float], labels: Sequence[str], rate: float, by_beat: bool) -> None:
    """Beats get their symbol. A window's label, or an unreadable second, is a comment at its start."""
    import wfdb

    symbols = [label if by_beat and label in BEAT_SYMBOLS else '"' for label in labels]
    notes = [
        label.encode("ascii", "replace").decode()[:200] if symbol == '"' else ""
        for label, symbol in zip(labels, symbols, strict=True)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        # wfdb takes only some names, and the file does not hold its own.
        wfdb.wrann(
            "record",
            "ann",
            np.round(np.multiply(times, rate)).astype(int),
            symbols,
            aux_note=notes,
            fs=rate,
            write_dir=scratch,
        )
        write_bytes(path, Path(scratch, "record.ann").read_bytes())


def _strip(recording: Recording, start: float, times: np.ndarray, labels: np.ndarray) -> dict[str, Any]:
    samples = recording.between(int(start * recording.rate), int((start + STRIP_SECONDS) * recording.rate))
    known = np.isfinite(samples)
    low, span = (samples[known].min(), np.ptp(samples[known])) if known.any() else (0, 0)
    x, y = np.arange(len(samples)) / recording.rate * 1000 / STRIP_SECONDS, 115 - 90 * (samples - low) / (span or 1)
    pen_down = np.append(False, known[:-1])
    inside = slice(*np.searchsorted(times, [start, start + STRIP_SECONDS]))
    return {
        "start": start,
        "height": f"{span:.2g} mV" if recording.millivolts_per_unit else "unknown units",
        "path": "".join(f"{'L' if pen_down[at] else 'M'}{x[at]:.1f} {y[at]:.1f}" for at in np.flatnonzero(known)),
        "marks": [
            ((time - start) * 1000 / STRIP_SECONDS, label)
            for time, label in zip(times[inside], labels[inside], strict=True)
        ],
    }


def write_summary(
    path: Path, name: str, model: Model, recording: Recording, all_times: Sequence[float], all_labels: Sequence[str]
) -> None:
    from ecgrepro.pages import templates

    times, labels, seconds = np.array(all_times), np.array(all_labels), recording.samples / recording.rate
    counts, groups = Counter(all_labels), list[dict[str, Any]]()
    for label, count in counts.most_common():
        starts = np.unique(times[labels == label] // STRIP_SECONDS * STRIP_SECONDS)
        shown = starts[np.unique(np.linspace(0, len(starts) - 1, STRIPS_PER_LABEL if groups else 1).astype(int))]
        groups.append(
            {
                "label": label,
                "count": count,
                "share": 100 * count / len(labels),
                "when": np.unique((times[labels == label] / seconds * TIMELINE_BINS).astype(int)).tolist(),
                "strips": [_strip(recording, start, times, labels) for start in shown],
            }
        )
    values = {
        "title": name,
        "simulated": model.card["simulated"],
        "model": model,
        "recording": recording,
        "seconds": seconds,
    }
    page = templates(Path(__file__).parent, autoescape=True).get_template("recording.html")
    write_text(path, page.render(**values, groups=groups, bins=TIMELINE_BINS, strip_seconds=STRIP_SECONDS))
