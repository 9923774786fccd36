"""Working out the layout of a text table from its first lines.

Error messages give line numbers and never quote the preamble, which may hold a name and a date of birth.
"""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import encoding_of
from ecgrepro.data.recordings import devices

HEAD_BYTES = 300_000
MISSING = ("", "-", "--", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "!")
NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}"
CLOCK = re.compile(rf"['\[]*({DATE}[T _]+)?\d+:\d\d(:\d\d)?([.,]\d+)?( ?[AP]M)?(Z|[+-]\d\d:?\d\d)?( {DATE})?['\]]*")
PERSONAL = re.compile(r"\b(name|nom|nombre|nome|naam|patient)\b|birth|geburt|naissance|nacimiento", re.IGNORECASE)
LABEL = re.compile(r"(?<![\w-])([A-Za-z]\w{0,30}) ?[:=] ?(?=[-\d!])")
LABCHART_COMMENT = re.compile(r"\t#(\*|\d+) [^\r\n]*")
SINGLE_COLUMN, SPACES = "\x1f", " "


@dataclass(frozen=True)
class TableLayout:
    """How a text table is encoded and laid out. `numeric` and `clocks` list its columns of numbers and clock times."""

    encoding: str
    separator: str
    decimal: str
    preamble: list[str]  # every line before the first sample
    titles: list[list[str]]  # for each column, its cells in the header rows: a name, and perhaps a unit
    columns: list[list[str]]  # for each column, a sample of its cells from the start of the file
    numeric: list[int]
    clocks: list[int]
    labelled: bool = False  # each value follows its name, as for Arduino's plotter: `ECG:512`

    def normalise(self, text: str) -> str:
        """Normalise some of this file's text, and remove any labels before the values."""
        return LABEL.sub("", normalise(text)) if self.labelled else normalise(text)

    def is_blank_or_text(self, line: str) -> bool:
        """Return whether a line is blank, or has words where the numbers should be."""
        cells = cells_of(line, self.separator)
        values = [cells[at] for at in (*self.numeric, *self.clocks) if at < len(cells)] or cells
        return not line.strip(",; \t\r") or any(
            cell not in MISSING and re.search(r"[^\W\d]{3}|[=#*]", cell) for cell in values
        )

    def is_sparse(self, column: int) -> bool:
        """Return whether a column is mostly empty, as a heart rate beside the samples is."""
        return sum(cell in MISSING for cell in self.columns[column]) > 0.9 * len(self.columns[column])


def normalise(text: str) -> str:
    """Replace Unicode minus signs and spaces, and remove LabChart's comments and Arduino's arrows."""
    text = text.replace("\u2212", "-").replace("\u00a0", " ").replace("\u200b", "")
    if "#" in text:
        text = LABCHART_COMMENT.sub("", text)
    # In Arduino's serial monitor an arrow follows the time. It becomes the separator that the rest of the line has.
    return re.sub(r" -> (?=[^\n,;]{0,200}([,;])|)", lambda arrow: arrow[1] or "\t", text) if " -> " in text else text


def cells_of(line: str, separator: str) -> list[str]:
    cells = (
        line.split()
        if separator == SPACES
        else next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    )
    return [cell.strip().strip('"').strip() for cell in cells]


def _comma_separates(path: Path, lines: list[str], body: list[str], decimal: str | None) -> bool:
    """Return whether commas separate columns, since `12,5` on every line could be two columns or one number."""
    if not all(re.fullmatch(r'\s*([+-]?\d+(,\d+)?([eE][+-]?\d+)?|"[^"]*")\s*', line) for line in body):
        return True
    if decimal:
        return decimal == "."
    words = [line for line in lines if re.search(r"[^\W\deE]", line) and line.strip() not in MISSING]
    if any("," not in line or '"' in line or re.search(r",0\d", line) for line in body):
        return False
    if words:
        # A key/value preamble that ends in the unit, as Apple's does, has one column under it.
        return "," in words[-1] and not any(
            re.search(r",\s*\"?[µμu]V\"?\s*$", line) for line in words[-2:] if len(words) > 2
        )
    raise UserError(
        f"{path}: its commas could be decimal marks or separate two columns. Say which with --decimal , or --decimal ."
    )


def _separator(path: Path, lines: list[str], body: list[str], decimal: str | None) -> str:
    """Return the column separator, which may be `SPACES` or `SINGLE_COLUMN`."""

    def in_most_lines(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) > 0.5 * len(body)

    for separator in ";\t|":
        if in_most_lines(re.escape(separator)):
            return separator
    if in_most_lines(r"^\s*+[-+\d.,eE]*\d +[-+.]?\d[^:]*$") or in_most_lines(r"^[\dT:.-]+( +[-+]?[\d.]+)+\s*$"):
        return SPACES
    return "," if in_most_lines(",") and _comma_separates(path, lines, body, decimal) else SINGLE_COLUMN


def _decimal_mark(path: Path, columns: list[list[str]]) -> str:
    """Return the decimal mark that the numeric columns use.

    A mark that may be a thousands separator raises an error, since 1,024 beside 998 would be read as about 1.
    """
    marks = {mark for column in columns for cell in column for mark in ".," if mark in cell}
    for column in columns:
        marked = [cell for cell in column if re.search("[.,]", cell)]
        grouped = marked and all(re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+", cell) for cell in marked)
        if grouped and sum(bool(re.fullmatch(r"[+-]?\d{3}", cell)) for cell in column) > 0.02 * len(column):
            raise UserError(
                f"{path}: {marked[0]} may have a thousands separator. Save the numbers without it, or confirm the "
                "decimal mark with --decimal."
            )
    if len(marks) > 1:
        raise UserError(
            f"{path} has both points and commas in its numbers. Save them with one decimal mark and no thousands "
            "separator."
        )
    return marks.pop() if marks else "."


def _titles(preamble: list[str], separator: str, width: int) -> list[list[str]]:
    """Return each column's cells in the header rows: its name, and perhaps its unit."""
    rows = []
    for line in [line.lstrip("#% ") for line in preamble if line.strip(f"{separator} \t")][-2:]:
        cells = cells_of(line, separator)
        if separator == SPACES and len(cells) != width:
            # A name may have several words, as in `Phone timestamp sensor timestamp [ns] ecg [uV]`.
            patterns = (r"\s{2,}", r"(?<=[\])]) +|(?<=timestamp) +(?![\[(])")
            cells = next(
                (parts for pattern in patterns if len(parts := re.split(pattern, line.strip())) == width), cells
            )
        if len(cells) == width and not PERSONAL.search(cells[0]) and (width > 1 or not re.search("[,;:]", line)):
            rows.append(cells)
    # Keep two rows only if they are names above units. Otherwise the upper one is a title or part of the preamble.
    if len(rows) == 2 and not any(
        re.search(r"(?i)(?<![a-z])([mµμu]?v|m?s|sec\w*)(?![a-z\d])", cell) and len(cell) < 18 for cell in rows[1]
    ):
        rows = rows[1:]
    if len(rows) == 2 and any(unit and not name for name, unit in zip(*rows, strict=True)):
        rows = rows[1:]
    return [[row[column].strip("'") for row in rows] for column in range(width)]


def _width(lines: list[str], separator: str, usual: int) -> int:
    """Return the number of columns, given the `usual` number of cells in a row.

    Some loggers leave out a row's trailing empty cells, so the row of names can be wider than most rows.
    """
    for line, following in pairwise(line for line in lines[:50] if line.strip()):
        names, values = cells_of(line, separator), cells_of(following, separator)
        is_names = separator != SPACES and not any(NUMBER.fullmatch(name) for name in names) and all(names[:-1])
        if is_names and 1 < usual <= len(values) <= len(names) and NUMBER.fullmatch(values[usual - 1]):
            return len(names)
    return usual


def find_layout(path: Path, decimal: str | None) -> TableLayout:
    """Work out a text table's layout. `decimal` is the decimal mark, if the user gave one."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    encoding = encoding_of(head)
    lines = re.split(r"\r\n|\r|\n", normalise(head.decode(encoding, "replace")))[
        : -1 if len(head) == HEAD_BYTES else None
    ]
    middle = lines[len(lines) // 2 :][:20]
    labels = LABEL.findall(middle[0]) if len(middle) == 20 and all(LABEL.search(line) for line in middle) else []
    if labels:
        lines = [LABEL.sub("", line) if LABEL.findall(line) == labels else line for line in lines]
    filled = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
    body = filled[len(filled) // 4 : -2]
    unreadable = UserError(
        f"{path} holds no table of samples that can be read. docs/own-recordings.md lists the forms that can."
    )
    if len(body) < 20 or any("\0" in line or len(line) > 5000 for line in lines):
        raise unreadable
    separator = _separator(path, lines, body, decimal or "." * bool(labels))
    rows = [cells_of(line, separator) for line in body]
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    width = _width(lines, separator, usual)
    padded = ([*row, *[""] * (width - len(row))] for row in rows if usual <= len(row) <= width)
    columns = [list(column) for column in zip(*padded, strict=True)]

    def columns_matching(pattern: re.Pattern[str]) -> list[int]:
        """Return the columns in which most of the filled cells match `pattern`."""
        known = [[cell for cell in column if cell not in MISSING] for column in columns]
        return [
            index
            for index, cells in enumerate(known)
            if sum(bool(pattern.fullmatch(cell)) for cell in cells) > 0.5 * len(cells)
        ]

    numeric = columns_matching(NUMBER)

    def is_data(line: str) -> bool:
        cells = cells_of(line, separator)
        return (
            (
                usual <= len(cells) <= width
                or cells == ["!"]
                or (len(cells) == usual - 1 and not any(columns[usual - 1]))
            )
            and any(cells)
            and all(cell in MISSING or NUMBER.fullmatch(cell) for at, cell in enumerate(cells) if at in numeric)
        )

    # The samples start at the first five data rows in succession, since a preamble can hold a lone number. A first line
    # of `,0` is not data: it is the header that pandas gives an unnamed series.
    numbered = [
        number for number, line in enumerate(lines) if line.strip(f"{separator} \t") and (number or line != ",0")
    ]
    first = next(
        (number for at, number in enumerate(numbered) if all(is_data(lines[n]) for n in numbered[at : at + 5])), None
    )
    if not numeric or first is None:
        raise unreadable
    first += devices.count_non_sample_rows(lines, first)
    stray = max((number for number in numbered if number < first), default=first)
    above = cells_of(lines[stray], separator)
    half_numbers = (
        stray < first
        and len(above) == width
        and len(numeric) > 1
        and any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in above)
    )
    if not devices.is_biopac(lines) and (half_numbers or sum(map(is_data, lines[:first])) > 1):
        raise UserError(f"{path}: line {stray + 1} is not a row of samples, but lies among them. Mend or remove it.")
    decimal = decimal or _decimal_mark(path, [columns[index] for index in numeric])
    titles = _titles(lines[:first], separator, width)
    if len(labels) == len(numeric):
        titles = [[labels[numeric.index(at)]] if at in numeric else [] for at in range(width)]
    return TableLayout(
        encoding,
        separator,
        decimal,
        lines[:first],
        titles,
        columns,
        numeric,
        columns_matching(CLOCK),
        bool(labels),
    )
