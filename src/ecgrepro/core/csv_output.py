"""Writing CSV that is safe to open in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def escape_formula(value: str) -> str:
    """Return the text with an apostrophe in front if a spreadsheet would otherwise run it as a formula."""
    is_formula = re.match(r"[=+\-@\t\r]", value) and not re.fullmatch(r"[+-][\d.]+", value)
    return f"'{value}" if is_formula else value


def to_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return a table as CSV text, with formulas escaped, floats rounded to four places, and None and NaN left empty."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return escape_formula(value)
        return "" if is_blank(value) else round(value, 4) if isinstance(value, float) else value

    def line(row: Sequence[Any]) -> str:
        # Only with its default line ending does the writer quote a carriage return.
        text = io.StringIO()
        csv.writer(text).writerow(map(cell, row))
        return text.getvalue().removesuffix("\r\n") + "\n"

    return "".join(map(line, (columns, *rows)))
