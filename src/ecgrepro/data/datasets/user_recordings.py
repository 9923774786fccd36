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
from ecgrepro.data.recordings.base import LONGEST_DAYS, Hints
from ecgrepro.data.recordings.intervals import annotated_rhythms
from ecgrepro.data.recordings.several_leads import JOINER, read_named_leads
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
    row: Mapping[str, Any], options: Mapping[str, Any], known: dict[str, Any], seen: dict[str, Any]
) -> Iterator[Lead]:
    """Yield a row's recording with its labelled intervals, and add its length to the minutes in `known`."""
    path, hints = Path(row["paths"][0]), Hints(row["fs"], row["lead"], row["units"], row["decimal"])
    try:
        recording = read_named_leads(path, hints, options["leads"]) if options["leads"] else read_recording(path, hints)
        leads = (recording, *recording.further_leads)
        if options["segments"]["prepare"] in NEED_MILLIVOLTS and not all(one.millivolts_per_unit for one in leads):
            raise UserError(f"{path} does not state its units, which this network needs. Give --units.")
        signals = [one.between(0, one.samples) for one in leads]
        intervals = row["intervals"]
        if row["annotations"]:
            intervals = annotated_rhythms(Path(row["paths"][-1]), recording.rate, options["labels"])
    except UserError as error:
        # Reports get shared, so the cause must not name the user's folders.
        cause = str(error).replace(str(path), row["file"])
        if "--" in cause:
            cause += " In the sheet, such an option is a column: fs, lead, units or decimal."
        raise RecordError(cause) from error
    seconds = recording.samples / recording.rate
    for start, end, _ in row["intervals"]:
        # A rounded end may lie a little past the recording's. One far past it is in other units.
        if start >= seconds or 2 * seconds < end < LONGEST_DAYS * 86_400:
            raise RecordError(
                f"It lasts {seconds:g} s, but has a label from {start:g} to {end:g} s. Correct the times."
            )
    _refuse_a_copy(row, seen)
    print(row["file"], f"{recording.rate:g} Hz", *recording.notes, sep="; ")
    for lead, signal in zip(leads, signals, strict=True):
        if lead.millivolts_per_unit is None:
            # The flat-line threshold is in mV, so give a signal of unknown units a similar scale.
            signal /= np.nanstd(signal) or 1
    known["minutes"] += seconds / 60
    known["wanted"][1] = known["minutes"]
    yield Lead(
        OWN,
        row["subject"],
        row["file"],
        row["lead"] or JOINER.join(options["leads"]) or "ECG",
        signals[0],
        recording.rate,
        label=None,
        more={name: row[name] for name in ("split", "site", "fold") if name in row},
        intervals=intervals,
        further_signals=signals[1:],
    )


def read_own(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Cut the recordings in a lab's sheet into windows, and write them to `output` as one dataset."""
    segments = Segments.model_validate(spec.options["segments"])
    sources = []
    seen: dict[str, Mapping[str, Any]] = {}
    # The recordings of each label are one source, and those with several labels are one more.
    for label in (*segments.classes, None):
        if not (rows := [row for row in spec.options["rows"] if row["label"] == label]):
            continue
        known = {
            "source": Source(database=OWN, label=label or "by interval").model_dump(),
            "official": OWN,
            "simulated": False,
            "unverified_files": 0,
            "minutes": 0,
            "wanted": [len({row["subject"] for row in rows}), 0],  # subjects and minutes
            "inputs": {path: sha256(path) for row in rows for path in row["paths"]},
        }
        leads = {row["file"]: _leads(row, spec.options, known, seen) for row in rows}
        sources.append(SourceRecords(known, leads, SkippedRecords(OWN, len(rows))))
    segment_leads(segments, sources, output, spec.options["leads"])
