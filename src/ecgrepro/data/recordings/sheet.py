"""Reading a lab's sheet of recordings.

Each row gives a file, its subject and its label. It may also say how to read the file, and how to split the data.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import decode, read_text
from ecgrepro.data.spreadsheet import as_number, check_spelling, column_of, read_table

REQUIRED = ("file", "subject", "label")
HINTS = ("fs", "lead", "units", "decimal")
GROUPINGS = ("split", "site")
HEAD_BYTES = 4096
OTHER_NAMES = {"units": ("unit",)}
PARTS = dict.fromkeys(("train", "training"), "train") | dict.fromkeys(("test", "testing"), "test")
PARTS |= dict.fromkeys(("validation", "valid", "val", "dev"), "validation")


@dataclass(frozen=True)
class Sheet:
    """A lab's sheet, with one checked row for each recording."""

    rows: list[dict[str, Any]]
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


def _parse_row(given: dict[str, str], folder: Path, where: str) -> dict[str, Any]:
    """Check one row's cells, and return them parsed, with the recording's `paths`. `where` names the row in errors."""
    row: dict[str, Any] = dict.fromkeys(HINTS) | {name: cell or None for name, cell in given.items()}
    if empty := [name for name in given if name not in HINTS and not row[name]]:
        raise UserError(f"{where} has no {empty[0]}. Fill it in, or remove the row.")
    row["paths"] = list(map(str, _files_of(folder / row["file"])))
    if not row["paths"]:
        raise UserError(f"{where}: there is no recording {folder / row['file']}. Mend the row, or `own_data.folder`.")
    if row["fs"]:
        row["fs"] = as_number(row["fs"])
        if not 0 < row["fs"] < math.inf:
            raise UserError(f"{where}: fs is {given['fs']!r}. Give a number of samples a second.")
    if "split" in row:
        row["split"] = PARTS.get(row["split"].lower())
        if not row["split"]:
            raise UserError(f"{where}: split is {given['split']!r}. Write train, validation or test.")
    return row


def read_sheet(sheet: Path, folder: Path) -> Sheet:
    """Read and check a sheet whose file names are relative to `folder`."""
    try:
        header, records = read_table(sheet, *([name] for name in REQUIRED))
    except OSError as error:
        raise UserError(f"The sheet {sheet} cannot be read ({error}). Check `own_data.sheet`.") from error
    found = {
        name: column_of(sheet, header, name, *OTHER_NAMES.get(name, ())) for name in (*REQUIRED, *HINTS, *GROUPINGS)
    }
    columns = {name: at for name, at in found.items() if at is not None}
    # An optional column that is empty throughout, as in an unfilled template, is ignored.
    columns = {name: at for name, at in columns.items() if name in REQUIRED or any(cells[at] for _, cells in records)}
    rows = []
    listed = set()
    for number, cells in records:
        row = _parse_row({name: cells[at] for name, at in columns.items()}, folder, f"{sheet}, row {number}")
        if Path(row["paths"][0]).resolve() in listed:
            raise UserError(f"{sheet}, row {number} lists {row['file']} again. Keep one row a recording.")
        listed.add(Path(row["paths"][0]).resolve())
        rows.append(row)
    for column in {"subject", "label", "site"} & columns.keys():
        check_spelling(sheet, column, (row[column] for row in rows))
    if len({row["label"] for row in rows}) < 2:
        raise UserError(f"{sheet} needs recordings with at least two labels.")
    return Sheet(rows, [name for at, name in enumerate(header) if name and at not in found.values()])


def is_a_sheet(path: Path) -> bool:
    """Return whether a file is a sheet of recordings, so that `predict` can skip it in a lab's folder."""
    try:
        with path.open("rb") as file:
            lines = decode(file.read(HEAD_BYTES)).lower().splitlines()
    except OSError:
        return False
    return any(set(REQUIRED) <= {cell.strip(' "') for cell in re.split("[,;\t]", line)} for line in lines)
