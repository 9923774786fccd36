"""Reading a lab's sheet of recordings.

Each row gives a file, its subject, and a label for all of it or for an interval, or else its annotation file. It may
also say how to read the file, and how to split the data.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import decode, read_text
from ecgrepro.data.recordings.base import LONGEST_DAYS
from ecgrepro.data.recordings.intervals import Interval, class_of, merged, parse_seconds
from ecgrepro.data.spellings import check_spelling, class_names
from ecgrepro.data.spreadsheet import (
    LABEL,
    PART,
    SUBJECT,
    as_number,
    cell_text,
    column_name,
    column_of,
    part_name,
    read_table,
)

REQUIRED = ("file", "subject", "label")
LABELLING = ("label", "start", "end", "annotations")
HINTS = ("fs", "lead", "units", "decimal")
GROUPINGS = ("split", "site")
HEAD_BYTES = 4096
OTHER_UNIT = re.compile(r"(start|end|onset|stop)[\W_]+(ms|samples?|index|min|minutes|h|hours)\b(?!:)", re.IGNORECASE)
OTHER_NAMES = {"units": ("unit",), "subject": SUBJECT, "label": LABEL, "annotations": ("annotator", "annotation")}
OTHER_NAMES |= {"start": ("start_s", "start_time", "onset"), "end": ("end_s", "end_time", "stop", "offset")}


@dataclass(frozen=True)
class Sheet:
    """A lab's sheet, with one checked row for each recording."""

    rows: list[dict[str, Any]]
    classes: list[str]
    ignored: list[str]  # the names of the columns that are not used


def _files_of(path: Path) -> list[Path]:
    """Return the files of a recording, the main one first, or none if it does not exist.

    For a WFDB record they are the header, and then every file that the header names.
    """
    header = path.with_suffix(".hea") if path.suffix in (".hea", ".dat", ".mat") else path.with_name(f"{path.name}.hea")
    if not header.is_file():
        return [path] if path.is_file() else []
    lines = [line.split()[0] for line in read_text(header).splitlines() if line.strip() and line[0] != "#"]
    if lines and "/" in lines[0]:
        return [
            header,
            *(file for name in lines[1:] if name != lines[0].split("/")[0] for file in _files_of(header.parent / name)),
        ]
    return [header, *(header.parent / name for name in lines[1:] if (header.parent / name).is_file())]


def _parse_rate(cell: str) -> float:
    """Parse a sampling rate. In "1,000" and "1.000" the mark groups thousands, since no ECG is sampled at 1 Hz."""
    cell = re.sub(r"\s*hz$", "", cell, flags=re.IGNORECASE)
    has_thousands_mark = re.fullmatch(r"([1-9]|10)[.,'\s]\d{3}", cell)
    return as_number(re.sub(r"\D", "", cell) if has_thousands_mark else cell)


def _parse_interval(given: dict[str, str], where: str) -> tuple[float, float]:
    """Return a row's start and end in seconds. An empty cell stands for that end of the recording."""
    start, end = (parse_seconds(given.get(name) or empty) for name, empty in (("start", "0"), ("end", "inf")))
    if not 0 <= start < end:
        raise UserError(
            f"{where} runs from {given.get('start', '')!r} to {given.get('end', '')!r}. Give a start before the end, "
            "in seconds or as h:mm:ss."
        )
    return start, end


def _parse_row(given: dict[str, str], folder: Path, where: str) -> dict[str, Any]:
    """Check one row's cells, and return them parsed, with the recording's `paths`. `where` names the row in errors."""
    row: dict[str, Any] = dict.fromkeys((*HINTS, *LABELLING)) | {name: cell or None for name, cell in given.items()}
    if empty := [name for name in given if name in ("file", "subject", *GROUPINGS) and not row[name]]:
        raise UserError(f"{where} has no {empty[0]}. Fill it in, or remove the row.")
    if not (row["label"] or row["annotations"]):
        raise UserError(f"{where} has no label. Fill it in, or remove the row.")
    if row["annotations"] and (row["label"] or row["start"] or row["end"]):
        raise UserError(f"{where} has annotations, and also a label or a time. Keep one or the other.")
    row["paths"] = list(map(str, _files_of(folder / row["file"])))
    if not row["paths"]:
        raise UserError(f"{where}: there is no recording {folder / row['file']}. Mend the row, or `own_data.folder`.")
    if row["annotations"]:
        path = Path(row["paths"][0]).with_suffix("." + row["annotations"].rpartition(".")[2])
        if not path.is_file():
            raise UserError(f"{where}: there is no file {path}. Give the suffix of the annotation file, such as atr.")
        row["paths"].append(str(path))
    if row["fs"]:
        row["fs"] = _parse_rate(row["fs"])
        if not 0 < row["fs"] < math.inf:
            raise UserError(f"{where}: fs is {given['fs']!r}. Give a number of samples a second.")
    if "split" in row:
        row["split"] = part_name(row["split"])
        if not row["split"]:
            raise UserError(f"{where}: split is {given['split']!r}. Write train, validation or test.")
    row["start"], row["end"] = _parse_interval(given, where)
    return row


def _recording_of(sheet: Path, rows: dict[int, dict[str, Any]], classes: Mapping[str, str]) -> dict[str, Any]:
    """Join the rows that name one recording. It gets their `intervals`, and their `label` if they have only one."""
    first, *_ = rows.values()
    for number, row in list(rows.items())[1:]:
        if differing := [name for name in ("subject", *HINTS, *GROUPINGS) if row.get(name) != first.get(name)]:
            raise UserError(
                f"{sheet}, row {number} lists {row['file']} again, with another {differing[0]}. Make its rows agree."
            )
        if row["annotations"] or first["annotations"] or (row["start"], row["end"]) == (0, math.inf):
            raise UserError(f"{sheet}, row {number} lists {row['file']} again. Keep one row, or give start and end.")
    named = ((row["start"], row["end"], class_of(row["label"], classes)) for row in rows.values() if row["label"])
    intervals = merged((Interval(start, end, name) for start, end, name in named if name), f"{sheet}: {first['file']}")
    labels = {interval.label for interval in intervals}
    # The rows are stored as JSON, which has no infinity.
    stored = [[start, min(end, LONGEST_DAYS * 86_400), label] for start, end, label in intervals]
    kept = {name: value for name, value in first.items() if name not in ("start", "end")}
    return kept | {"label": labels.pop() if len(labels) == 1 else None, "intervals": stored}


def _check_time_columns(sheet: Path, header: list[str], found: Mapping[str, str | None]) -> None:
    """Refuse times that would otherwise be ignored or misread, and so label the wrong part of a recording."""
    for column in header:
        if OTHER_UNIT.match(column):
            raise UserError(f"{sheet} has the column {column}. Give start and end in seconds, or as h:mm:ss.")
    if bool(found["start"]) != bool(found["end"]):
        raise UserError(
            f"{sheet} has the column {found['start'] or found['end']}. To label intervals it needs both start and "
            "end. Otherwise rename it."
        )


def read_sheet(sheet: Path, folder: Path, classes: Mapping[str, str] | None = None) -> Sheet:
    """Read and check a sheet whose file names are relative to `folder`. `classes` is the `labels` setting."""
    classes = classes or {}
    try:
        cells = read_table(sheet, ["file"], SUBJECT, (*LABEL, "annotations", *OTHER_NAMES["annotations"]))
    except OSError as error:
        raise UserError(f"The sheet {sheet} cannot be read ({error}). Check `own_data.sheet`.") from error
    names = ("file", "subject", *LABELLING, *HINTS, *GROUPINGS)
    found = {name: column_of(sheet, cells, name, *OTHER_NAMES.get(name, ())) for name in names}
    # A column such as `set` or `part` can mean other things, so it is the split only if it names the parts.
    others = filter(None, (column_of(sheet, cells, name) for name in PART))
    found["split"] = found["split"] or next((one for one in others if all(map(part_name, cells[one]))), None)
    # An optional column that is empty throughout, as in an unfilled template, is ignored.
    columns = {name: column for name, column in found.items() if column and (name in REQUIRED or any(cells[column]))}
    if "annotations" in columns and not classes:
        raise UserError(
            f"{sheet} names annotation files, so `own_data.labels` must give the class of each rhythm to use, as "
            "{AFIB: AF, N: sinus}."
        )
    _check_time_columns(sheet, list(cells), found)
    if "label" in columns:
        cells[columns["label"]] = cells[columns["label"]].map(class_names(cells[columns["label"]]))
    by_recording: dict[Path, dict[int, dict[str, Any]]] = {}
    for number, record in zip(cells.index, cells[list(columns.values())].to_numpy(), strict=True):
        row = _parse_row(dict(zip(columns, map(cell_text, record), strict=True)), folder, f"{sheet}, row {number}")
        by_recording.setdefault(Path(row["paths"][0]).resolve(), {})[number] = row
    for name in {"subject", "label", "site"} & columns.keys():
        check_spelling(sheet, name, filter(cell_text, cells[columns[name]]))
    recordings = [_recording_of(sheet, rows, classes) for rows in by_recording.values()]
    recordings = [row for row in recordings if row["intervals"] or row["annotations"]]
    labels = {label for row in recordings for *_, label in row["intervals"]}
    labels |= set(classes.values()) if "annotations" in columns else set()
    if len(labels) < 2:
        raise UserError(
            f"{sheet} needs recordings with at least two labels{' from `own_data.labels`' * bool(classes)}."
        )
    return Sheet(recordings, sorted(labels), [name for name in cells if name and name not in found.values()])


def is_a_sheet(path: Path) -> bool:
    """Return whether a file is a sheet of recordings, so that `predict` can skip it in a lab's folder."""
    try:
        with path.open("rb") as file:
            lines = decode(file.read(HEAD_BYTES)).lower().splitlines()
    except OSError:
        return False
    headers = ({column_name(cell.strip(' "')) for cell in re.split("[,;\t]", line)} for line in lines)
    return any("file" in header and header & set(SUBJECT) and header & {*LABEL, "annotations"} for header in headers)
