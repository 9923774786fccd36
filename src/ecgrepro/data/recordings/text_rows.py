"""The reader for text files whose signal runs along a row or sits in one cell, as Withings and Fitbit export it."""

import re
from pathlib import Path

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import decode, read_text
from ecgrepro.data.recordings.base import UNITS, Hints, Recording, WithGaps, unit_in
from ecgrepro.data.recordings.leads import choose_lead
from ecgrepro.data.recordings.text_layout import HEAD_BYTES, MISSING, NUMBER, normalise
from ecgrepro.data.recordings.timing import Clock, stated_rate, time_unit

FEWEST_SAMPLES = 200
MOST_BYTES = 100_000_000
LONG_CELL = re.compile(r'"[^"]{200,}+"|\[[^\[\]]{200,}+\]')
CELL = re.compile(r'(?:^|[,;\t])("[^"]*+"|[^,;\t]*+)')
RATE_TITLE = re.compile(r"(?i)fs|freq(uency)?|sampl\w*[ _]?(rate|freq)\w*")
WITHINGS = "wearposition"


def _cells(text: str) -> list[str]:
    """Split a line, or the contents of one long cell, into values."""
    text = text.strip('"[] \t,;')
    # With these separators, a comma is a decimal mark.
    if ";" in text or "\t" in text:
        return [cell.strip('" ') for cell in re.split(r"[;\t]", text.replace(",", "."))]
    return [cell.strip('" ') for cell in text.split(",")] if "," in text else text.split()


def _samples(path: Path, cells: list[str]) -> np.ndarray:
    if bad := next((at for at, cell in enumerate(cells, 1) if cell not in MISSING and not NUMBER.fullmatch(cell)), 0):
        raise UserError(f"{path}: value {bad} of its signal is not a number. Mend or remove it.")
    return np.array([np.nan if cell in MISSING else float(cell) for cell in cells])


def _is_signal(cells: list[str]) -> bool:
    return len(cells) >= FEWEST_SAMPLES and sum(bool(NUMBER.fullmatch(cell)) for cell in cells[:FEWEST_SAMPLES]) > 20


def _read_from_cell(path: Path, lines: list[str], hints: Hints) -> Recording | None:
    """Read a table that has a row of titles and then one recording in a cell of each row, or return None."""
    rows = [(line, cell) for line in lines for cell in LONG_CELL.findall(line)[:1] if _is_signal(_cells(cell))]
    if not rows:
        return None
    if len(rows) > 1 and hints.lead is None:
        raise UserError(f"{path} holds {len(rows)} recordings, one a row. Pick one by its number, as --lead 1.")
    line, cell = rows[choose_lead(path, [""] * len(rows), hints.lead)[0].chosen]
    titles, values = ([one.strip('" ') for one in CELL.findall(text)] for text in (lines[0], line.replace(cell, "\0")))
    beside, samples = dict(zip(titles, values, strict=False)), _samples(path, _cells(cell))
    rates = [value for title, value in beside.items() if RATE_TITLE.match(title) and NUMBER.fullmatch(value)]
    rate = float(rates[0].replace(",", ".")) if rates else 0
    notes = [f"{rate:g} Hz, as stated beside the samples"] * bool(rate and not hints.rate)
    stated = [unit_in(title) if value == "\0" else UNITS.get(value.lower()) for title, value in beside.items()]
    units = next(filter(None, stated), None)
    if WITHINGS in (re.sub("[ _]", "", title).lower() for title in titles) and not hints.units:
        # Withings watches write µV and Withings cuffs write mV, and the file does not say which device made it.
        name = "uV" if np.nanmax(samples) - np.nanmin(samples) > 40 else "mV"
        units, notes = UNITS[name.lower()], [*notes, f"read as {name}, from its height"]
    return Recording(rate, len(samples), units, lambda start, end: samples[start:end], notes)


def _read_from_row(path: Path, lines: list[str], hints: Hints) -> Recording | None:
    """Read a file that has one lead in each row, or return None.

    A row may begin with its lead's name, and one row may hold the times.
    """
    rows = []
    for cells in filter(_is_signal, map(_cells, lines)):
        named = cells[0] not in MISSING and not NUMBER.fullmatch(cells[0])
        rows.append((cells[0] * named, _samples(path, cells[named:])))
    if not rows:
        return None
    with np.errstate(all="ignore"):
        is_time = [len(rows) > 1 and (np.diff(values) > 0).mean() > 0.98 for _, values in rows]
    leads = [row for row, holds_times in zip(rows, is_time, strict=True) if not holds_times]
    channels, notes = choose_lead(path, [name for name, _ in leads], hints.lead, private=True)
    (name, samples), rate, gaps = leads[channels.chosen], 0.0, dict[int, int]()
    if any(is_time) and len((times := rows[is_time.index(True)])[1]) == len(samples):
        clock = Clock(path)
        clock.push(times[1])
        rate, gaps, clock_notes = clock.conclude(time_unit([times[0]]), 0, hints.rate)
        notes += clock_notes
    rate = rate or stated_rate(path, [line for line in lines if len(line) < FEWEST_SAMPLES], hints)
    read = WithGaps(lambda start, end: samples[start:end], len(samples), gaps)
    return Recording(rate, read.count, unit_in(name), read, notes, channels, read.long_gaps(rate))


def read(path: Path, hints: Hints) -> Recording | None:
    """Open one lead of such a file, or return None if the file has another layout."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not any(_is_signal(_cells(line)) or LONG_CELL.search(line) for line in decode(head).splitlines()[:20]):
        return None
    if path.stat().st_size > MOST_BYTES:
        raise UserError(f"{path} is over {MOST_BYTES / 1e6:g} MB, the limit for a signal in rows. Save it as a column.")
    lines = [line for line in normalise(read_text(path)).splitlines() if line.strip()]
    return _read_from_cell(path, lines, hints) or (
        _read_from_row(path, lines, hints) if len(lines) < FEWEST_SAMPLES else None
    )
