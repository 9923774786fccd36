"""A table, as HTML cells, CSV and LaTeX."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ecgrepro.evaluation.scores import Estimate
from ecgrepro.spreadsheet import is_blank, to_csv

# A column is a name, or (group, name). Published figures go in the PUBLISHED group, or in rows with that SOURCE.
Column = str | tuple[str, str]
Row = Mapping[Any, Any]
PUBLISHED = "Published"
SOURCE = "Source"
NOT_RUN = "not run"
SPLITS = {"paper": "paper's split", "patient": "new patients"}
LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}"}
LATEX |= {">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "×": r"$\times$", "±": r"$\pm$"}
LATEX |= {"–": "--", "−": "$-$", "·": r"$\cdot$", "µ": r"$\mu$"} | {mark: "\\" + mark for mark in "&%$#_{}"}


def measured(protocol: str) -> str:
    return f"Measured, {protocol} protocol"


def show(value: Any) -> str:
    if isinstance(value, Estimate):
        return show(value.value)
    if is_blank(value):
        return "–"
    return f"{value:.2f}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)


def interval(value: Any) -> str:
    if not isinstance(value, Estimate) or is_blank(value.low):
        return ""
    return f"{value.low:.1f}{' to ' if value.low < 0 else '–'}{value.high:.1f}"


def latex(text: str) -> str:
    return "".join(LATEX.get(character, character) for character in text)


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    rows: Sequence[Row]
    note: str = ""
    folded: bool = False

    @property
    def columns(self) -> list[tuple[Column, str, str]]:
        """(key, group, name), with each group's columns together."""
        keys = list(dict.fromkeys(key for row in self.rows for key in row))
        split = [(key, key[0], key[1]) if isinstance(key, tuple) else (key, "", key) for key in keys]
        order = list(dict.fromkeys(group or name for _, group, name in split))
        return sorted(split, key=lambda column: order.index(column[1] or column[2]))

    @property
    def groups(self) -> list[tuple[str, int]]:
        groups = [(group, len(list(members))) for group, members in groupby(self.columns, lambda column: column[1])]
        return groups if any(group for group, _ in groups) else []

    def is_text(self, key: Column) -> bool:
        values = [row[key] for row in self.rows if row.get(key) not in (None, NOT_RUN)]
        return all(isinstance(value, str) and not re.match(r"[-+\d.,± ]+$", value) for value in values) and bool(values)

    def cells(self) -> list[list[str]]:
        """As a reader sees them, with their intervals."""
        values = ([row.get(key) for key, *_ in self.columns] for row in self.rows)
        return [[show(value) + f" ({interval(value)})" * bool(interval(value)) for value in row] for row in values]

    def csv(self, stamp: str) -> str:
        fields = []
        for key, group, name in self.columns:
            title, values = f"{group}: {name}" if group else name, [row.get(key) for row in self.rows]
            fields.append((title, [value.value if isinstance(value, Estimate) else value for value in values]))
            if any(isinstance(value, Estimate) for value in values):
                fields += [
                    (f"{title} ci_{end}", [getattr(value, end, None) for value in values]) for end in ("low", "high")
                ]
        fields.append(("data", ["the paper" if row.get(SOURCE) == PUBLISHED else stamp for row in self.rows]))
        return to_csv([title for title, _ in fields], zip(*(values for _, values in fields), strict=True))

    def latex(self, stamp: str) -> str:
        head = (
            [[rf"\multicolumn{{{span}}}{{c}}{{{latex(group)}}}" for group, span in self.groups]] if self.groups else []
        )
        head.append([latex(name) for *_, name in self.columns])
        body = [list(map(latex, row)) for row in self.cells()]
        alignment = "".join("l" if self.is_text(key) else "r" for key, *_ in self.columns)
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
