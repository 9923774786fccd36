"""Reading a user's tables, in the various ways that people and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.text import read_text
from ecgrepro.data.spellings import unwrapped

MOST_ROWS_BEFORE_HEADER = 100
MOST_VALUES_LISTED = 5
# The usual names of the columns that several commands read, with our own first.
SUBJECT = ("subject", "subject_id", "patient", "patient_id", "participant", "participant_id", "person", "person_id")
LABEL = ("label", "true_label", "y_true", "target", "truth")
PART = ("part", "split", "set", "subset", "partition", "phase")
PARTS = dict.fromkeys(("train", "training", "trn", "tr", "fit", "trainval", "learn", "learning"), "train")
PARTS |= dict.fromkeys(("validation", "valid", "val", "dev", "development", "tune", "tuning"), "validation")
PARTS |= dict.fromkeys(("test", "testing", "tst", "holdout", "heldout", "eval", "evaluation"), "test")
# What R, pandas and spreadsheets write for a missing value.
MISSING = re.compile(r"NA|#?N/A|n/a|nan|NaN|NULL|null|<NA>|#[A-Z/0]+[!?]")


def column_name(cell: str) -> str:
    """Return a header cell in lower case with underscores, and without any unit in brackets."""
    return re.sub(r"[\s-]+", "_", cell.lower().split("(")[0].strip())


def part_name(cell: str) -> str | None:
    """Return "train", "validation" or "test" for any of their usual names, and None for any other text."""
    return PARTS.get(re.sub(r"[\s_-]+|set$", "", cell.lower()))


def abbreviate(values: Sequence[object]) -> str:
    """Join the first few values with commas, and say how many more there are."""
    more = f" and {len(values) - MOST_VALUES_LISTED:,} more" if len(values) > MOST_VALUES_LISTED else ""
    return ", ".join(map(str, values[:MOST_VALUES_LISTED])) + more


def _lacking(header: Iterable[str], required: Sequence[Collection[str]]) -> list[str]:
    """Return our name for each required column that the header has under none of its accepted names."""
    present = set(map(column_name, header))
    return [next(iter(names)) for names in required if present.isdisjoint(names)]


def _find_header(text: str, required: Sequence[Collection[str]]) -> tuple[list[str], int, str, list[str]]:
    """Return the first row with the most required columns, its number from 1, its separator, and what it lacks."""
    best: tuple[list[str], int, str, list[str]] = [], 0, ",", _lacking([], required)
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text[:1_000_000], newline=""), delimiter=separator, skipinitialspace=True)
        for number, header in enumerate(islice(reader, MOST_ROWS_BEFORE_HEADER), 1):
            lacking = _lacking(header, required)
            if len(lacking) < len(best[3]):
                best = [cell.strip() for cell in header], number, separator, lacking
            if not lacking:
                return best
    return best


def _text_of(path: Path, required: Sequence[Collection[str]]) -> str:
    """Return a file's text, or as CSV the one sheet of a workbook that has the required columns."""
    if path.suffix.lower() != ".xlsx":
        return read_text(path)
    try:
        sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=str, keep_default_na=False)
    except (OSError, ImportError):
        raise
    except Exception as error:  # openpyxl raises many kinds of exception on an invalid file
        raise UserError(f"{path} is not a readable workbook. Save it again, or as CSV.") from error
    texts = {name: sheet.to_csv(header=False, index=False) for name, sheet in sheets.items()}
    tables = [name for name, text in texts.items() if not _find_header(text, required)[3]]
    if len(tables) > 1:
        raise UserError(f"{path} has a table in each of the sheets {abbreviate(tables)}. Save the one to use as CSV.")
    return texts[(tables or list(texts))[0]]


def read_table(path: Path, *required: Collection[str]) -> pd.DataFrame:
    """Return a file's rows that are not empty, as text, indexed by their row numbers in a spreadsheet.

    Each of `required` lists the accepted names of one column. The header is the first row that has all those columns,
    and finding it also decides the separator.
    """
    text = _text_of(path, required)
    try:
        header, number, separator, lacking = _find_header(text, required)
        if lacking:
            remedy = "Add or rename it." if header else "Save it as CSV or .xlsx, with one."
            raise UserError(
                f"{path} needs a header row with a column called {' and one called '.join(lacking)}. {remedy}"
            )
        options = {"sep": separator, "skiprows": number, "skipinitialspace": True, "skip_blank_lines": False}
        # One spare column shows a row that is too long, and a first row of that width keeps the parser from guessing.
        names = list(range(len(header) + 1))
        cells = pd.read_csv(io.StringIO(text), names=names, index_col=False, dtype=object, na_filter=False, **options)
    except pd.errors.ParserError as error:
        raise UserError(
            f"{path} is not a regular table ({str(error).strip()}). Quote any value with a separator in it."
        ) from error
    except csv.Error as error:
        raise UserError(f"{path} is not a CSV file ({error}). Save it as one.") from error
    cells.index += number + 1
    cells = pd.DataFrame({at: list(map(str.strip, cells[at].to_numpy())) for at in cells}, cells.index, dtype=object)
    if len(too_long := cells.index[cells.pop(len(header)).to_numpy() != ""]):
        raise UserError(
            f"{path}, row {too_long[0]} has more cells than the header. Quote any value with a separator in it."
        )
    # Appending to a file often repeats its header.
    values = cells.to_numpy()
    return cells[(values != "").any(axis=1) & (values != np.array(header, object)).any(axis=1)].set_axis(header, axis=1)


def as_table(table: pd.DataFrame | PathLike, name: str, *required: Collection[str]) -> pd.DataFrame:
    """Read a file as `read_table` does, or check that a data frame has the columns and number its rows from 0."""
    if not isinstance(table, pd.DataFrame):
        return read_table(Path(table), *required)
    table = table.reset_index(drop=not any(table.index.names)).rename(columns=str)
    if lacking := _lacking(table.columns, required):
        raise UserError(f"{name} needs a column called {lacking[0]}. It has {abbreviate(list(table))}.")
    return table


def column_of(source: PathLike, header: Iterable[str], *names: str) -> str | None:
    """Return the header cell with the first of these names that the header has, or None.

    Case is ignored, and so is a unit in brackets after the name.
    """
    cells = list(header)
    for name in names:
        found = [cell for cell in cells if column_name(cell) == name]
        if len(found) > 1:
            raise UserError(f"{source} has {len(found)} columns called {name}. Keep one.")
        if found:
            return found[0]
    return None


def sole_column_of(source: PathLike, table: pd.DataFrame, *names: str) -> str | None:
    """Return what `column_of` does, but refuse a second such column if it groups the rows in another way."""
    first, *others = [column for name in names if (column := column_of(source, table, name))] or [""]
    for other in others:
        pairs = table[[first, other]].astype(str).drop_duplicates()
        if pairs.nunique().min() < len(pairs) and (pairs[other] != "").any():
            raise UserError(f"{source} has the columns {first} and {other}, which disagree. Remove or rename one.")
    return first or None


def cell_text(value: object) -> str:
    """Return a cell as text, which is empty if the cell is empty or marks a missing value."""
    text = "" if value is None else str(value).strip()
    return "" if MISSING.fullmatch(text) else text


def text_column(source: PathLike, table: pd.DataFrame, column: str, may_be_empty: bool = False) -> pd.Series:
    """Return a column as categorical text. An empty cell is an error, unless `may_be_empty` is set."""
    try:
        codes, values = pd.factorize(table[column], use_na_sentinel=False)
    except TypeError:  # the cells are lists or arrays
        codes, values = pd.factorize(table[column].map(str))
    text_codes, texts = pd.factorize(pd.Index(list(map(cell_text, values))))
    result = pd.Series(pd.Categorical.from_codes(text_codes[codes], texts), table.index)
    if not may_be_empty and "" in texts:
        raise UserError(f"{source}, row {(result == '').idxmax()} has no {column}. Fill it in, or remove the row.")
    return result


def as_number(cell: str) -> float:
    """Parse a number with a decimal point or a decimal comma, or a percentage. Return NaN for any other text."""
    try:
        return float(unwrapped(cell).removesuffix("%").replace(",", ".")) / (100 if cell.endswith("%") else 1)
    except ValueError:
        return math.nan


def number_column(column: pd.Series) -> pd.Series:
    """Return a column as floats, with NaN for each cell that is not a number."""
    try:
        return column.astype(float)
    except (TypeError, ValueError):
        return column.astype(str).map(as_number, na_action="ignore").astype(float)
