"""Text files as people have them. The lead is parsed once into a scratch file, so memory stays flat."""

import io
import re
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from ecgrepro.errors import UserError
from ecgrepro.recordings.base import UNITS, Hints, Recording, choose_lead, unit_in
from ecgrepro.recordings.text_layout import MISSING, NUMBER, SPACES, Layout, cells_of, find_layout, tidy
from ecgrepro.recordings.timing import Clock, rate_from_interval, time_unit

ROWS_AT_ONCE = 200_000
TIME_NAME = re.compile(r"(?<![a-z])(time|zeit|temps|tiempo)|^t\b|^sec|^sample (#|n|int)|^index$", re.IGNORECASE)
# A rate is a number on a line that is about sampling, or one in spelt-out hertz, as Apple has it in every language.
RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\brate|abtastrate|messrate|\bfs\b)\D{0,12}(\d+(?:[.,]\d+)?)(?![\d.,]*\s*k)"
    r"|(\d+(?:[.,]\d+)?)\s*(?:hertz|гц|ヘルツ|赫)",
    re.IGNORECASE,
)
NOT_A_RATE = re.compile(r"filter|notch|mains|pass|band|heart|pulse|bpm", re.IGNORECASE)
COARSEST_STEP = 0.016  # of the whole duration; any coarser, and the times cannot give the rate to 1%


class _Tidied(io.TextIOWrapper):
    blank_lines = 0

    def read(self, size: int | None = -1) -> str:
        text = tidy(super().read(size))
        self.blank_lines += text.rstrip("\n").count("\n\n")
        return text


def _counts_up(cells: list[str]) -> bool:
    """Nearly always, so that a clock which jumps back is reported as that, and not taken for a lead."""
    values = np.array([float(cell.replace(",", ".")) for cell in cells if NUMBER.fullmatch(cell)])
    return bool((np.diff(values) >= 0).mean() > 0.99 and len(np.unique(values)) > 10 and values[-1] != values[0])


def _time_columns(layout: Layout) -> list[int]:
    """The best first: one whose unit is stated, then a clock, then one that may only count rows."""
    found = [
        at for at in layout.numeric if TIME_NAME.search(" ".join(layout.titles[at])) or _counts_up(layout.columns[at])
    ]
    found.sort(key=lambda at: ("." not in "".join(layout.columns[at]).replace(",", "."), at))
    stated = [at for at in found if time_unit(layout.titles[at])]
    return list(dict.fromkeys([*stated, *layout.clocks, *found]))


def _clock_seconds(cells: pd.Series) -> np.ndarray:
    cells = cells.str.strip("'[] ").str.replace(",", ".")
    if "-" in cells.iloc[0]:
        return (
            (pd.to_datetime(cells, format="ISO8601", utc=True) - pd.Timestamp(0, tz="UTC"))
            .dt.total_seconds()
            .to_numpy()
        )
    return pd.to_timedelta(cells.where(cells.str.count(":") == 2, "0:" + cells)).dt.total_seconds().to_numpy()


def _rows(
    path: Path, layout: Layout, lead: int, time: int | None, notes: list[str]
) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    done = 0
    with _Tidied(path.open("rb"), encoding=layout.encoding, errors="replace") as file:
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
                # With a time column, any gap shows there, so an empty row is padding. Without, it holds a place.
                frame = frame if time is None else frame.dropna(how="all")
                if len(frame):
                    times = (
                        None
                        if time is None
                        else _clock_seconds(frame[time])
                        if time in layout.clocks
                        else frame[time].to_numpy()
                    )
                    yield frame[lead].to_numpy(), times
                    done += len(frame)
        except ValueError as error:
            raise UserError(
                f"{path}: {_first_bad_line(path, layout, done)}. Mend or remove it, or check --decimal."
            ) from error
        if file.blank_lines and time is None:
            notes.append("blank lines among the samples were skipped; write nan where a sample is missing")


def _first_bad_line(path: Path, layout: Layout, good_rows: int) -> str:
    with _Tidied(path.open("rb"), encoding=layout.encoding, errors="replace") as file:
        for number, line in enumerate(file, 1):
            if number > len(layout.preamble) + good_rows:
                cells = cells_of(tidy(line).rstrip("\n"), layout.separator)
                values = [cells[at] for at in layout.numeric if at < len(cells) and cells[at] not in MISSING]
                other_mark = "," if layout.decimal == "." else "."
                if len(cells) > len(layout.columns) or any(
                    not NUMBER.fullmatch(cell) or other_mark in cell for cell in values
                ):
                    return f"line {number} is not a row of numbers like the others"
    return "a row holds something that is neither a number nor a time"


def _stated_rate(path: Path, layout: Layout, hints: Hints) -> float:
    lines = [line for line in layout.preamble if not NOT_A_RATE.search(line)]
    # In `Rate,512,5 Hz` the first comma separates and the second is a decimal mark, which the pattern sorts out.
    rates = {float("".join(found).replace(",", ".")) for line in lines for found in RATE.findall(line)}
    if len(rates) > 1 and not hints.rate:
        raise UserError(f"{path} names several frequencies above its samples. Give the sampling rate with --fs.")
    return rates.pop() if len(rates) == 1 else 0


def _stated_units(layout: Layout, lead: int) -> float | None:
    title = layout.titles[lead]
    in_title = UNITS.get(title[1].lower()) if len(title) == 2 else None
    pairs = [re.split(r"[,;:=\t]", line.strip(",;\t "))[-1].strip('" ').lower() for line in layout.preamble]
    in_preamble = {UNITS[value] for value in pairs if value in UNITS and value != "v"}
    return in_title or unit_in(" ".join(title)) or (in_preamble.pop() if len(in_preamble) == 1 else None)


class _Samples:
    """The parsed lead, with the samples that gaps left out put back as NaN."""

    def __init__(self, file: IO[bytes], rows: int, missing_before: dict[int, int]) -> None:
        self.file, self.first_rows = file, np.array([0, *missing_before, rows])
        self.shifts = np.cumsum([0, *missing_before.values()])
        self.count = rows + int(self.shifts[-1])
        weakref.finalize(self, file.close)

    def __call__(self, start: int, end: int) -> np.ndarray:
        samples = np.full(end - start, np.nan)
        begins, ends = self.first_rows[:-1] + self.shifts, self.first_rows[1:] + self.shifts
        for stretch in np.flatnonzero((begins < end) & (ends > start)):
            first, last = max(start, begins[stretch]), min(end, ends[stretch])
            self.file.seek(8 * (first - self.shifts[stretch]))
            samples[first - start : last - start] = np.frombuffer(self.file.read(8 * (last - first)))
        return samples


def read(path: Path, hints: Hints) -> Recording:
    layout = find_layout(path, hints.decimal)
    times = _time_columns(layout)
    if not (leads := [at for at in layout.numeric if at not in times]):
        raise UserError(f"{path} has no column of plain numbers besides time. Save the ECG as numbers such as -0.125.")
    names = [next(iter(title), "") for title in layout.titles]
    if hints.lead is None and any(
        re.search("ecg|ekg", name, re.IGNORECASE) for at, name in enumerate(names) if at not in layout.numeric
    ):
        raise UserError(f"{path}: its ECG column does not hold plain numbers. Mend it, or pick another with --lead.")
    index, notes = choose_lead(path, [names[at] for at in leads], hints.lead, private=True)
    notes = notes or [f"column {leads[index] + 1} read"] * (len(names) > 2)
    time, clock, rows = next(iter(times), None), Clock(path), 0
    scratch = tempfile.TemporaryFile()  # noqa: SIM115  (it lives as long as the recording)
    for values, stamps in _rows(path, layout, leads[index], time, notes):
        scratch.write(np.ascontiguousarray(values, float).data)
        rows += len(values)
        if stamps is not None:
            clock.push(stamps)
    rate = stated = _stated_rate(path, layout, hints)
    note = f"{rate:g} Hz, as stated above the samples"
    if time is not None and (by_interval := rate_from_interval(layout.titles[time])):
        rate, note = by_interval, f"{by_interval:g} Hz from the sample interval"
    elif time is not None:
        timed, how = clock.rate(1 if time in layout.clocks else time_unit(layout.titles[time]))
        # Stamps of whole seconds, or of when a packet arrived, give neither the rate nor the gaps.
        uneven = clock.resolution > COARSEST_STEP or (
            len(clock.gaps) > 10 and sum(clock.missing_before().values()) > rows
        )
        if uneven and not (hints.rate or stated):
            raise UserError(f"{path}: its times are too coarse or uneven to give a rate. Give it with --fs.")
        if uneven:
            timed, clock.gaps = 0, []
            notes.append("the time column is too coarse or uneven to use, so gaps go unseen")
        if timed and stated and abs(timed / stated - 1) > 0.02 and not hints.rate:
            raise UserError(f"{path} states {stated:g} Hz, but its times give {timed:g} Hz. Say which with --fs.")
        rate, note = (timed, how) if timed else (rate, note)
    samples = _Samples(scratch, rows, clock.missing_before())
    notes += [note] * bool(rate and not hints.rate) + [f"{len(clock.gaps)} gaps in time"] * bool(clock.gaps)
    return Recording(rate, samples.count, _stated_units(layout, leads[index]), samples, notes)
