"""Tables, and their formatting as HTML cells, CSV, LaTeX and plain text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ecgrepro.analysis.facts import NOT_RUN, PUBLISHED, SOURCE, Mark, Row
from ecgrepro.core.csv_output import is_blank, to_csv
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.report.phrases import why_no_interval

MARKS = {PUBLISHED: "Published", NOT_RUN: "not run"}
MARKS |= {mark: f"Measured, {mark.value} protocol" for mark in (Mark.PAPER, Mark.PATIENT)}
SPLITS = {"paper": "paper's split", "patient": "new patients"}
LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}"}
LATEX |= {">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "×": r"$\times$", "±": r"$\pm$"}
LATEX |= {"–": "--", "−": "$-$", "·": r"$\cdot$", "µ": r"$\mu$"} | {mark: "\\" + mark for mark in "&%$#_{}"}


def show(value: Any) -> str:
    """Return a cell's value as text, without any interval."""
    if isinstance(value, Estimate):
        return show(value.value)
    if isinstance(value, Mark):
        return MARKS[value]
    if is_blank(value):
        return "–"
    if isinstance(value, float):
        return f"{value:z.2f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def interval(value: Any) -> str:
    """Return a cell's 95% interval as text, or the reason why it has none. Return "" if it is not an estimate."""
    if not isinstance(value, Estimate):
        return ""
    if not value.has_interval:
        return why_no_interval(value)
    return f"{value.low:.1f}{' to ' if value.low < 0 else '–'}{value.high:.1f}"


def latex(text: str) -> str:
    """Escape text for LaTeX."""
    return "".join(LATEX.get(character, character) for character in text)


def plain_columns(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Lay out a table as aligned text, which also survives a pipe."""
    widths = [max(map(len, cells)) for cells in zip(titles, *rows, strict=True)]
    lines = [titles, ["-" * width for width in widths], *rows]
    return "\n".join("  ".join(map(str.ljust, cells, widths)).rstrip() for cells in lines)


def _with_interval(value: Any) -> str:
    return f"{show(value)} ({interval(value)})" if interval(value) else show(value)


def _csv_value(value: Any) -> Any:
    if isinstance(value, Estimate):
        return value.value
    return MARKS[value] if isinstance(value, Mark) else value


@dataclass(frozen=True)
class Column:
    """A table's column: its key in the rows, its title, and the heading of any group that it belongs to."""

    key: Any
    group: str
    name: str
    is_published: bool

    @classmethod
    def of(cls, key: Any) -> "Column":
        """Return the column for a row's key, which is a name or a (group, name) pair."""
        group, name = key if isinstance(key, tuple) else ("", key)
        return cls(key, show(group), name, group == PUBLISHED)


@dataclass(frozen=True)
class Table:
    """A titled table on a page. A `folded` table is collapsed until a reader opens it."""

    name: str
    title: str
    rows: Sequence[Row]
    note: str = ""
    folded: bool = False

    @property
    def columns(self) -> list[Column]:
        """Return the columns in order of first appearance, but with the columns of each group kept together."""
        columns = [Column.of(key) for key in dict.fromkeys(key for row in self.rows for key in row)]
        order = list(dict.fromkeys(column.group or column.name for column in columns))
        return sorted(columns, key=lambda column: order.index(column.group or column.name))

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Return each group's heading and its number of columns, or an empty list if no column has a group."""
        groups = [(group, len(list(members))) for group, members in groupby(self.columns, lambda column: column.group)]
        return groups if any(group for group, _ in groups) else []

    def is_text(self, column: Column) -> bool:
        """Return whether a column holds words and not numbers, so that it should be aligned left."""
        values = [_csv_value(row[column.key]) for row in self.rows if row.get(column.key) not in (None, NOT_RUN)]
        return all(isinstance(value, str) and not re.match(r"[-+\d.,± ]+$", value) for value in values) and bool(values)

    def cells(self) -> list[list[str]]:
        """Return the cells as a reader sees them, as text with their intervals."""
        columns = self.columns
        return [[_with_interval(row.get(column.key)) for column in columns] for row in self.rows]

    def plain(self) -> str:
        """Return the column names and the cells as aligned text, for a terminal."""
        return plain_columns([column.name for column in self.columns], self.cells())

    def csv(self, stamp: str) -> str:
        """Return the table as CSV, with columns for intervals. `stamp` names the source of each measured row."""
        fields = {}
        for column in self.columns:
            title = f"{column.group}: {column.name}" if column.group else column.name
            values = [row.get(column.key) for row in self.rows]
            fields[title] = list(map(_csv_value, values))
            if any(isinstance(value, Estimate) for value in values):
                for end in ("low", "high"):
                    fields[f"{title} ci_{end}"] = [getattr(value, end, None) for value in values]
        fields["data"] = ["the paper" if row.get(SOURCE) == PUBLISHED else stamp for row in self.rows]
        return to_csv(list(fields), zip(*fields.values(), strict=True))

    def latex(self, stamp: str) -> str:
        """Return the table as LaTeX, with `stamp`, which names the data, at the end of its caption."""
        head = (
            [[rf"\multicolumn{{{span}}}{{c}}{{{latex(group)}}}" for group, span in self.groups]] if self.groups else []
        )
        head.append([latex(column.name) for column in self.columns])
        body = [list(map(latex, row)) for row in self.cells()]
        alignment = "".join("l" if self.is_text(column) else "r" for column in self.columns)
        return "\n".join(
            [
                r"% Needs \usepackage{adjustbox,booktabs}",
                r"\begin{table}\centering",
                rf"\caption{{{latex(f'{self.title}. {self.note} {stamp}.')}}}",
                r"\begin{adjustbox}{max totalsize={\linewidth}{0.8\textheight}}",
                rf"\begin{{tabular}}{{{alignment}}}\toprule",
                *(" & ".join(cells) + r" \\" for cells in head),
                r"\midrule",
                *(" & ".join(cells) + r" \\" for cells in body),
                "\\bottomrule\\end{tabular}\\end{adjustbox}\n\\end{table}\n",
            ]
        )
