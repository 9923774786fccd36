"""The reader for Excel workbooks, which writes one sheet out as text and reads that like any other table."""

import csv
import datetime
import warnings
import zipfile
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import text
from ecgrepro.data.recordings.base import Hints, Recording, copy_within_limit, read_via_temporary_copy

MOST_ROWS, MOST_CELLS = 1_048_576, 50_000_000
FEWEST_NUMBERS = 50


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="milliseconds")
    return "" if value is None else " ".join(str(value).split())


def _export_sheet(path: Path, copy: Path) -> list[str]:
    """Write the sheet with the most numbers to `copy` as tab-separated text, and return notes for the user."""
    with zipfile.ZipFile(path) as archive:
        unpacked = 0
        for member in archive.infolist():
            with archive.open(member) as packed:
                unpacked = copy_within_limit(path, packed, done=unpacked)
    with path.open("rb") as source:
        sheets = openpyxl.load_workbook(source, read_only=True, data_only=True).worksheets
        best: tuple[int, int, list[list[str]]] = (FEWEST_NUMBERS - 1, 0, [])
        cells = 0
        for number, sheet in enumerate(sheets, 1):
            # Programs that write workbooks often state a sheet's dimensions wrongly.
            sheet.reset_dimensions()
            rows, numbers = [], 0
            for row in islice(sheet.iter_rows(values_only=True), MOST_ROWS):
                if (cells := cells + len(row)) > MOST_CELLS:
                    raise UserError(f"{path} has more than {MOST_CELLS:,} cells, the limit. Save it as CSV.")
                rows.append([_cell(value) for value in row])
                # One long cell can hold a whole signal.
                numbers += sum(1 + len(cell) // 30 for cell in rows[-1] if cell[-1:].isdigit() or len(cell) > 500)
            best = (numbers, number, rows) if numbers > best[0] else best
    _, number, rows = best
    if not rows:
        raise UserError(f"{path} has no sheet with a column of samples. Save the ECG as numbers, not as a chart.")
    width = min(64, max(map(len, rows)))
    with copy.open("w", encoding="utf-8", newline="") as file:
        # The extra, empty column shows the text reader that tabs are the separators, and commas are not.
        csv.writer(file, delimiter="\t").writerows([*row, *[""] * (width + 1 - len(row))] for row in rows)
    return [f"sheet {number} of {len(sheets)} read, which has the most numbers"] * (len(sheets) > 1)


def read(path: Path, hints: Hints) -> Recording:
    """Open one lead of an .xlsx or .xlsm workbook."""

    def convert_and_read(copy: Path) -> Recording:
        try:
            with warnings.catch_warnings():
                # The warnings are about styles and extensions that openpyxl drops.
                warnings.simplefilter("ignore")
                notes = _export_sheet(path, copy)
        except (UserError, PermissionError):
            raise
        except Exception as error:
            # A damaged file makes openpyxl raise many kinds of error.
            raise UserError(f"{path} is not a whole .xlsx workbook, or has a password. Save it again.") from error
        recording = text.read(copy, hints)
        return replace(recording, notes=[*notes, *recording.notes])

    return read_via_temporary_copy(path, ".tsv", convert_and_read)
