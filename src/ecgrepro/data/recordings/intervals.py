"""Labels that cover intervals of a recording, from the rows of a sheet or from WFDB rhythm annotations."""

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from ecgrepro.core.errors import UserError
from ecgrepro.data.spellings import plain_spelling
from ecgrepro.data.spreadsheet import as_number


class Interval(NamedTuple):
    """A labelled stretch of a recording, in seconds from its start."""

    start: float
    end: float
    label: str


def parse_seconds(cell: str) -> float:
    """Parse a time in seconds or as h:mm:ss. Return NaN for other text, and for the ambiguous 12:30 and 1,200."""
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", cell):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + as_number(clock[3])
    cell = re.sub(r"\s*s$", "", cell)
    return math.nan if re.fullmatch(r"[1-9]\d{0,2},\d{3}|.*%", cell) else as_number(cell)


def class_of(label: str, classes: Mapping[str, str]) -> str | None:
    """Return the class that the `labels` setting gives a label, or None. Without that setting, a label is its class."""
    if not classes:
        return label
    known = {name: name for name in classes.values()} | dict(classes)
    return {plain_spelling(one).lstrip("("): name for one, name in known.items()}.get(plain_spelling(label).lstrip("("))


def merged(intervals: Iterable[Interval], where: str) -> list[Interval]:
    """Sort intervals, and join those that touch and have one label. Two labels for one moment are an error."""
    result: list[Interval] = []
    for interval in sorted(intervals):
        if result and interval.label == result[-1].label and interval.start <= result[-1].end:
            result[-1] = result[-1]._replace(end=max(interval.end, result[-1].end))
        elif result and interval.start < result[-1].end:
            raise UserError(
                f"{where} is both {result[-1].label} and {interval.label} at {interval.start:g} s. Give each moment "
                "one label."
            )
        else:
            result.append(interval)
    return result


def annotated_rhythms(path: Path, rate: float, classes: Mapping[str, str]) -> list[Interval]:
    """Return the intervals of a WFDB annotation file whose rhythm notes, such as `(AFIB`, are keys of `classes`."""
    import wfdb  # which is slow to import, and every call of Snakemake reads the sheet

    try:
        marks = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    except Exception as error:  # wfdb raises many kinds of exception on an invalid file
        raise UserError(f"{path.name} is not a WFDB annotation file. Copy it again.") from error
    changes = [
        (sample / (marks.fs or rate), note.strip("\0 "))
        for sample, symbol, note in zip(marks.sample, marks.symbol, marks.aux_note, strict=True)
        if symbol == "+"
    ]
    ends = [*(time for time, _ in changes[1:]), math.inf]
    named = ((start, end, class_of(note, classes)) for (start, note), end in zip(changes, ends, strict=False))
    return merged((Interval(start, end, name) for start, end, name in named if name and start < end), path.name)
