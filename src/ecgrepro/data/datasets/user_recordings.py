"""Making a dataset from a lab's own recordings."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecgrepro.core.errors import RecordError, UserError
from ecgrepro.core.files import PathLike, sha256
from ecgrepro.data.datasets.collect import Lead, SourceRecords
from ecgrepro.data.datasets.segment import segment_leads
from ecgrepro.data.recordings import read_recording
from ecgrepro.data.recordings.base import Hints
from ecgrepro.data.skipping import SkippedRecords
from ecgrepro.signals.preparation import NEED_MILLIVOLTS
from ecgrepro.specs import Custom, Segments, Source

OWN = "own"


def _refuse_a_copy(row: Mapping[str, Any], seen: dict[str, Any]) -> None:
    """Raise an error if a row in `seen`, which is keyed by its file's hash, has the same file and another subject."""
    original = seen.setdefault(sha256(max(row["paths"], key=lambda path: Path(path).stat().st_size)), row)
    if original["subject"] != row["subject"]:
        raise UserError(
            f"{row['file']} is a copy of {original['file']}, under another subject. Remove one from the sheet."
        )


def _leads(
    row: Mapping[str, Any], needs_millivolts: bool, known: dict[str, Any], seen: dict[str, Any]
) -> Iterator[Lead]:
    """Yield the one lead of a row's recording, and add its length to the minutes in `known`."""
    path = Path(row["paths"][0])
    try:
        recording = read_recording(path, Hints(row["fs"], row["lead"], row["units"], row["decimal"]))
        if needs_millivolts and recording.millivolts_per_unit is None:
            raise UserError(f"{path} does not state its units, which this network needs. Give --units.")
        signal = recording.between(0, recording.samples)
    except UserError as error:
        # Reports get shared, so the cause must not name the user's folders.
        cause = str(error).replace(str(path), row["file"])
        if "--" in cause:
            cause += " In the sheet, such an option is a column: fs, lead, units or decimal."
        raise RecordError(cause) from error
    _refuse_a_copy(row, seen)
    print(row["file"], f"{recording.rate:g} Hz", *recording.notes, sep="; ")
    if recording.millivolts_per_unit is None:
        # The flat-line threshold is in mV, so give a signal of unknown units a similar scale.
        signal /= np.nanstd(signal) or 1
    known["minutes"] += recording.samples / recording.rate / 60
    known["wanted"][1] = known["minutes"]
    more = {name: row[name] for name in ("split", "site", "fold") if name in row}
    yield Lead(OWN, row["subject"], row["file"], row["lead"] or "ECG", signal, recording.rate, row["label"], more=more)


def read_own(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Cut the recordings in a lab's sheet into windows, and write them to `output` as one dataset."""
    segments = Segments.model_validate(spec.options["segments"])
    sources = []
    seen: dict[str, Mapping[str, Any]] = {}
    for label in segments.classes:
        rows = [row for row in spec.options["rows"] if row["label"] == label]
        known = {
            "source": Source(database=OWN, label=label).model_dump(),
            "official": OWN,
            "simulated": False,
            "unverified_files": 0,
            "minutes": 0,
            "wanted": [len({row["subject"] for row in rows}), 0],  # subjects and minutes
            "inputs": {path: sha256(path) for row in rows for path in row["paths"]},
        }
        leads = {row["file"]: _leads(row, segments.prepare in NEED_MILLIVOLTS, known, seen) for row in rows}
        sources.append(SourceRecords(known, leads, SkippedRecords(OWN, len(rows))))
    segment_leads(segments, sources, output)
