"""The reader for text tables, such as CSV files, in the many layouts that devices and spreadsheets write.

The lead is parsed once into a scratch file, so memory use does not grow with the recording's length.
"""

import csv
import io
import re
import tempfile
import weakref
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import devices, text_rows
from ecgrepro.data.recordings.base import UNITS, Hints, Recording, WithGaps, unit_in
from ecgrepro.data.recordings.leads import LEAD_NAME, Channels, choose_lead, is_named_ecg, is_other_signal, may_be_ecg
from ecgrepro.data.recordings.text_layout import DATE, MISSING, NUMBER, SPACES, TableLayout, cells_of, find_layout
from ecgrepro.data.recordings.timing import HALF_A_DAY, Clock, rate_from_interval, stated_rate, time_unit

COUNTER_NAME = re.compile(r"(?i)n|nseq|index|idx|count(er)?|samples?( ?(#|n\w*|index|interval))?")
OTHER_ROWS = re.compile(r"(?i)hr|rr|bpm|ibi|heart[ _]?rate|batt(ery)?")
MOST_KINDS = 15
ROWS_AT_ONCE = 200_000
LONGEST_FOOTER = 2000  # characters
TIME_NAME = re.compile(
    r"(?<![a-z])(time|zeit|temps|tiempo|tempo|millis|micros)|^t\b|^sec|^sample (#|n|int)|^index$", re.IGNORECASE
)


class _NormalisedFile(io.TextIOWrapper):
    """A text file that is normalised as it is read, and whose footer is left out."""

    def __init__(self, path: Path, layout: TableLayout) -> None:
        super().__init__(path.open("rb"), encoding=layout.encoding, errors="replace")
        self._layout, self._ahead, self.blank_lines, self.footer_lines = layout, "", 0, 0

    def _lines(self, size: int | None) -> str:
        return self._layout.normalise(super().read(size) + self.readline(1000))

    def read(self, size: int | None = -1) -> str:
        # Return less than was asked for, since pandas keeps any surplus and copies it again at every read.
        text, self._ahead = self._ahead + self._lines(size and size // 2), self._lines(LONGEST_FOOTER)
        if more := self._lines(1):
            self._ahead += more
        elif text:
            lines, self._ahead = (text + self._ahead).rstrip("\n").split("\n"), ""
            while len(lines) > 1 and self.footer_lines < 20 and self._layout.is_blank_or_text(lines[-1]):
                self.footer_lines += bool(lines.pop().strip(",; \t"))
            text = "\n".join(lines) + "\n"
        self.blank_lines += text.rstrip("\n").count("\n\n")
        return text


def _counts_up(cells: list[str]) -> bool:
    """Return whether a column's numbers increase, as times or row numbers do.

    A few decreases are allowed, so that a clock that jumps back is reported as such and is not mistaken for a lead.
    """
    values = np.array([float(cell.replace(",", ".")) for cell in cells if NUMBER.fullmatch(cell)])
    return bool(len(np.unique(values)) > 10 and (values[1:] >= values[:-1]).mean() > 0.98 and values[-1] != values[0])


def _time_columns(layout: TableLayout) -> list[int]:
    """Return the columns that may hold times, the best first.

    A column with a stated unit is best, then one of clock times, and then one that may only count rows.
    """
    found = [
        at for at in layout.numeric if TIME_NAME.search(" ".join(layout.titles[at])) or _counts_up(layout.columns[at])
    ]
    found.sort(key=lambda at: (layout.is_sparse(at), "." not in "".join(layout.columns[at]).replace(",", "."), at))
    stated = [at for at in found if time_unit(layout.titles[at])]
    return list(dict.fromkeys([*stated, *layout.clocks, *found]))


def _clock_seconds(cells: pd.Series) -> np.ndarray:
    """Convert clock times to seconds. A date is used only if its year comes first; otherwise only the time is."""
    cells = cells.astype("str").str.strip("'[] ").str.replace(",", ".").str.replace(r" ?[AP]M$", "", regex=True)
    if cells.str.match(r"\d{4}[-/.]", na=False).any():
        cells = cells.str.replace(r"^(\d{4})[/.](\d+)[/.](\d+)[T _]+", r"\1-\2-\3 ", regex=True)
        moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
        return (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    cells = cells.str.replace(rf"^{DATE}[T _]+| {DATE}$", "", regex=True)
    moments = pd.to_timedelta(cells.where(cells.str.count(":") == 2, "0:" + cells), errors="coerce")
    return moments.dt.total_seconds().to_numpy()


def _read_chunks(
    path: Path, layout: TableLayout, lead: int, time: int | None, kind: tuple[int, str] | None, notes: list[str]
) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """Yield the lead's samples and their times (None without a time column) in chunks, and add to `notes`.

    `kind` is the column and value that mark a row as an ECG sample, in a log that mixes several kinds of row.
    """
    done = left_out = 0
    sparse = [at for at in layout.numeric if at not in (lead, time) and layout.is_sparse(at)]
    with _NormalisedFile(path, layout) as file:
        for _ in layout.preamble:
            file.readline()
        try:
            for frame in pd.read_csv(
                file,
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                decimal=layout.decimal,
                names=range(len(layout.columns)),
                dtype={at: float if at in layout.numeric else object for at in range(len(layout.columns))},
                na_values=MISSING,
                skipinitialspace=True,
                chunksize=ROWS_AT_ONCE,
            ):
                # With a time column, gaps show in the times, so an empty row is only padding. Without one, an empty row
                # stands for a missing sample.
                if not isinstance(frame.index, pd.RangeIndex):
                    raise ValueError("a row has more cells than there are columns")
                if time is not None and frame[time].hasnans:
                    frame = frame.dropna(how="all")
                done += len(frame)
                if kind or sparse:
                    is_other = frame[lead].isna() & frame[sparse].notna().any(axis=1)
                    if kind:
                        is_other = frame[kind[0]].str.strip() != kind[1]
                    left_out += int(is_other.sum())
                    frame = frame[~is_other]
                if len(frame):
                    times = (
                        None
                        if time is None
                        else _clock_seconds(frame[time])
                        if time in layout.clocks
                        else frame[time].to_numpy()
                    )
                    yield frame[lead].to_numpy(), times
        except (ValueError, OverflowError) as error:
            raise UserError(
                f"{path}: {_first_bad_line(path, layout, done)}. Mend or remove it, or check --decimal."
            ) from error
        notes += [f"{file.footer_lines} lines of text after the samples were left out"] * bool(file.footer_lines)
        if left_out:
            notes.append(f"{left_out:,} rows that hold something other than an ECG sample were left out")
        if file.blank_lines and time is None:
            notes.append("blank lines among the samples were skipped; write nan where a sample is missing")


def _first_bad_line(path: Path, layout: TableLayout, good_rows: int) -> str:
    """Describe, for an error message, the first line after `good_rows` rows that cannot be parsed."""
    with _NormalisedFile(path, layout) as file:
        for number, line in enumerate(file, 1):
            if number > len(layout.preamble) + good_rows:
                cells = cells_of(layout.normalise(line).rstrip("\n"), layout.separator)
                values = [cells[at] for at in layout.numeric if at < len(cells) and cells[at] not in MISSING]
                other_mark = "," if layout.decimal == "." else "."
                if len(cells) > len(layout.columns) or any(
                    not NUMBER.fullmatch(cell) or other_mark in cell for cell in values
                ):
                    return f"line {number} is not a row of numbers like the others"
    return "a row holds something that is neither a number nor a time"


def _stated_units(layout: TableLayout, lead: int) -> float | None:
    """Return the millivolts per unit that the lead's title or the preamble states, or None."""
    title = layout.titles[lead]
    if [cells[:1] for cells in layout.titles[:4]] == [["time"], ["ecg"], ["hr"], ["rr"]]:
        # These are the columns of the ECG Logger app, which writes mV.
        return 1
    in_title = UNITS.get(title[1].lower()) if len(title) == 2 else None
    pairs = [re.split(r"[,;:=\t]", line.strip(",;\t "))[-1].strip('" ').lower() for line in layout.preamble]
    in_preamble = {UNITS[value] for value in pairs if value in UNITS and value != "v"}
    return in_title or unit_in(" ".join(title)) or (in_preamble.pop() if len(in_preamble) == 1 else None)


def _scratch_reader(file: IO[bytes]) -> Callable[[int, int], np.ndarray]:
    """Return a function that reads a range of float64 samples from `file`, which stays open as long as it lives."""

    def between(start: int, end: int) -> np.ndarray:
        file.seek(8 * start)
        return np.frombuffer(file.read(8 * (end - start)))

    weakref.finalize(between, file.close)
    return between


def _choose_column(
    path: Path, layout: TableLayout, names: list[str], times: list[int], hints: Hints
) -> tuple[int, Channels, list[str]]:
    """Return the number of the column to read, the file's channels, and notes on the choice."""
    if not (leads := [at for at in layout.numeric if at not in times]):
        raise UserError(f"{path} has no column of plain numbers besides time. Save the ECG as numbers such as -0.125.")
    if hints.lead is None:
        if any(
            re.search("ecg|ekg", name, re.IGNORECASE)
            for at, name in enumerate(names)
            if at not in (*layout.numeric, *times)
        ):
            raise UserError(
                f"{path}: its ECG column does not hold plain numbers. Mend it, or pick another with --lead."
            )
        filled = [at for at in leads if not layout.is_sparse(at) or LEAD_NAME.search(names[at])]
        leads = filled if len(filled) == 1 else leads
    # A row that names a time column is a row of titles, so it holds no person's name.
    private = not any(TIME_NAME.search(names[at]) for at in times)
    channels, notes = choose_lead(path, [names[at] for at in leads], hints.lead, private)
    lead = leads[channels.chosen]
    return lead, channels, notes or [f"column {lead + 1} read"] * (len(names) > 2)


def _sample_row_marker(path: Path, layout: TableLayout) -> tuple[int, str] | None:
    """Return the column and the value that mark a row as an ECG sample, or None if no column does.

    A log may mix its samples with other rows, such as rows of heart rate.
    """
    for at, cells in enumerate(layout.columns):
        kinds = Counter(cells)
        if at in layout.numeric or at in layout.clocks or len(kinds) > MOST_KINDS or "" in kinds:
            continue
        samples = [kind for kind in kinds if is_named_ecg(kind)]
        if len(samples) > 1:
            raise UserError(f"{path} holds {len(samples)} leads that take turns. Save each as its own column.")
        if not samples and any(OTHER_ROWS.fullmatch(kind) or is_other_signal(kind) for kind in kinds):
            samples = [kind for kind, _ in kinds.most_common(1) if may_be_ecg(kind)]
        if samples:
            return at, samples[0]
    return None


def _refuse_interleaved(path: Path, layout: TableLayout, lead: int, time: int | None) -> None:
    """Raise an error if the table is in long format, where each time has one row for each lead."""
    stamps = [] if time is None else layout.columns[time][:200]
    for at, cells in enumerate(column[:200] for column in layout.columns):
        count = len(set(cells))
        is_cyclic = at != lead and 1 < count <= 15 and cells[count:] == cells[:-count]
        if is_cyclic and stamps and abs(len(set(stamps)) * count - len(stamps)) <= 2 * count:
            raise UserError(f"{path} holds {count} leads that take turns, row by row. Save each as its own column.")


def _read_table(path: Path, hints: Hints) -> Recording:
    """Open one lead of a table that has one row for each sample."""
    layout = find_layout(path, hints.decimal)
    device = devices.parse_device_header(layout.preamble, len(layout.columns))
    times = _time_columns(layout) if device is None else device.not_leads
    names = [next(iter(title), "") for title in layout.titles] if device is None else device.names
    lead, channels, notes = _choose_column(path, layout, names, times, hints)
    time = next(iter(times), None) if device is None else device.counter
    kind = _sample_row_marker(path, layout)
    if kind is None:
        _refuse_interleaved(path, layout, lead, time)
    period = device.period if device else HALF_A_DAY if time in layout.clocks else np.inf
    counts_rows = time is not None and bool(COUNTER_NAME.fullmatch(names[time]))
    clock, rows = Clock(path, period, counts_rows), 0
    scratch = tempfile.TemporaryFile()  # noqa: SIM115  (it lives as long as the recording)
    stored = _scratch_reader(scratch)
    for values, stamps in _read_chunks(path, layout, lead, time, kind, notes):
        scratch.write(np.ascontiguousarray(values, float).data)
        rows += len(values)
        if stamps is not None:
            with np.errstate(all="ignore"):
                clock.push(stamps)
    stated, gaps = device.rate if device else stated_rate(path, layout.preamble, hints), dict[int, int]()
    rate, rate_source = stated, "as stated above the samples"
    if time is not None:
        unit = 1 if time in layout.clocks else time_unit(layout.titles[time])
        if by_interval := rate_from_interval(layout.titles[time]):
            rate, rate_source, unit = by_interval, "from the sample interval", None
        measured_rate, gaps, clock_notes = clock.conclude(unit, rate, hints.rate or by_interval)
        rate, rate_source = (measured_rate, "") if measured_rate and not by_interval else (rate, rate_source)
        notes += clock_notes
    notes += [f"{rate:g} Hz, {rate_source}"] * bool(rate and rate_source and not hints.rate)
    samples = WithGaps(stored, rows, gaps)
    units = device.units[lead] if device else _stated_units(layout, lead)
    return Recording(rate, samples.count, units, samples, notes, channels, samples.long_gaps(hints.rate or rate))


def read(path: Path, hints: Hints) -> Recording:
    """Open one lead of a text file, whether its samples run down a column or along a row."""
    try:
        return text_rows.read(path, hints) or _read_table(path, hints)
    except csv.Error as error:
        raise UserError(f"{path} is not a table of samples ({error}). Save it again as CSV.") from error
