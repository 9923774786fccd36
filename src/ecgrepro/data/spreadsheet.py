"""Reading a user's CSV tables, in the various ways that spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import read_text

MOST_ROWS_BEFORE_HEADER = 100


def _column_name(cell: str) -> str:
    return cell.lower().split("(")[0].strip()


def read_table(path: Path, *required: Collection[str]) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """Return a CSV file's header, and each row that is not empty with its row number in a spreadsheet.

    Each of `required` lists the accepted names of one column. The header is the first row that has all those columns,
    and finding it also decides the separator.
    """
    text = read_text(path)
    for separator in ",;\t":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        try:
            for number, header in enumerate(islice(reader, MOST_ROWS_BEFORE_HEADER), 1):
                if all(set(names) & set(map(_column_name, header)) for names in required):
                    rows = enumerate(([cell.strip() for cell in cells] for cells in reader), number + 1)
                    return [cell.strip() for cell in header], _non_empty_rows(path, rows, len(header))
        except csv.Error as error:
            raise UserError(f"{path} is not a CSV file ({error}). Save it as one.") from error
    wanted = ", ".join(next(iter(names)) for names in required)
    raise UserError(f"{path} needs a header row with the columns {wanted}, and must be saved as CSV.")


def _non_empty_rows(path: Path, rows: Iterable[tuple[int, list[str]]], width: int) -> list[tuple[int, list[str]]]:
    """Return the rows that are not empty, padded to `width` cells. A row with values beyond that is an error."""
    filled = []
    for number, cells in rows:
        if any(cells[width:]):
            raise UserError(
                f"{path}, row {number} has more cells than the header. Quote any value with a separator in it."
            )
        if any(cells):
            filled.append((number, (cells + [""] * width)[:width]))
    return filled


def column_of(path: Path, header: Sequence[str], *names: str) -> int | None:
    """Return the index of the column with the first of these names that the header has, or None.

    Case is ignored, and so is a unit in brackets after the name.
    """
    for name in names:
        found = [at for at, cell in enumerate(header) if _column_name(cell) == name]
        if len(found) > 1:
            raise UserError(f"{path} has {len(found)} columns called {name}. Keep one.")
        if found:
            return found[0]
    return None


def as_number(cell: str) -> float:
    """Parse a number with a decimal point or a decimal comma. Return NaN if the cell is not a number."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def check_spelling(path: Path, column: str, values: Iterable[str]) -> None:
    """Raise an error if two values differ only in case, spaces or leading zeros.

    Taking `P01` and `p01` as two subjects could put one patient on both sides of a split.
    """
    seen: dict[str, str] = {}
    for value in dict.fromkeys(values):
        if (other := seen.setdefault(re.sub(r"(?<!\d)0+(?=\d)|\s", "", value.casefold()), value)) != value:
            raise UserError(
                f"{path} spells the {column} {value!r} in two ways, also as {other!r}. Use one, or names that differ "
                "clearly."
            )
