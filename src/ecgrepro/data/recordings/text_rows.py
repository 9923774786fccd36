"""Text files whose signal runs along one row, or sits in one cell, as in Withings's and Fitbit's exports."""

import re
from pathlib import Path

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import decode, read_text
from ecgrepro.data.recordings.base import UNITS, Hints, Recording, WithGaps, unit_in
from ecgrepro.data.recordings.leads import choose_lead
from ecgrepro.data.recordings.text_layout import HEAD_BYTES, MISSING, NUMBER, tidy
from ecgrepro.data.recordings.timing import Clock, stated_rate, time_unit

FEWEST_SAMPLES = 200
MOST_BYTES = 100_000_000
LONG_CELL = re.compile(r'"[^"]{200,}+"|\[[^\[\]]{200,}+\]')
CELL = re.compile(r'(?:^|[,;\t])("[^"]*+"|[^,;\t]*+)')
RATE_TITLE = re.compile(r"(?i)fs|freq(uency)?|sampl\w*[ _]?(rate|freq)\w*")
WITHINGS = "wearposition"


def _cells(text: str) -> list[str]:
    text = text.strip('"[] \t,;')
    if ";" in text or "\t" in text:  # then a comma is a decimal mark
        return [cell.strip('" ') for cell in re.split(r"[;\t]", text.replace(",", "."))]
    return [cell.strip('" ') for cell in text.split(",")] if "," in text else text.split()


def _samples(path: Path, cells: list[str]) -> np.ndarray:
    if bad := next((at for at, cell in enumerate(cells, 1) if cell not in MISSING and not NUMBER.fullmatch(cell)), 0):
        raise UserError(f"{path}: value {bad} of its signal is not a number. Mend or remove it.")
    return np.array([np.nan if cell in MISSING else float(cell) for cell in cells])


def _is_signal(cells: list[str]) -> bool:
    return len(cells) >= FEWEST_SAMPLES and sum(bool(NUMBER.fullmatch(cell)) for cell in cells[:FEWEST_SAMPLES]) > 20


def _in_cells(path: Path, lines: list[str], hints: Hints) -> Recording | None:
    """One recording a row, under a row of titles."""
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
        # Its watches write µV and its cuffs mV, and the file does not say which it is from.
        name = "uV" if np.nanmax(samples) - np.nanmin(samples) > 40 else "mV"
        units, notes = UNITS[name.lower()], [*notes, f"read as {name}, from its height"]
    return Recording(rate, len(samples), units, lambda start, end: samples[start:end], notes)


def _along_rows(path: Path, lines: list[str], hints: Hints) -> Recording | None:
    """One lead a row, perhaps after its name. One row may be the time."""
    rows = []
    for cells in filter(_is_signal, map(_cells, lines)):
        named = cells[0] not in MISSING and not NUMBER.fullmatch(cells[0])
        rows.append((cells[0] * named, _samples(path, cells[named:])))
    if not rows:
        return None
    with np.errstate(all="ignore"):
        is_time = [len(rows) > 1 and (np.diff(values) > 0).mean() > 0.98 for _, values in rows]
    leads = [row for row, timed in zip(rows, is_time, strict=True) if not timed]
    channels, notes = choose_lead(path, [name for name, _ in leads], hints.lead, private=True)
    (name, samples), rate, gaps = leads[channels.chosen], 0.0, dict[int, int]()
    if any(is_time) and len((times := rows[is_time.index(True)])[1]) == len(samples):
        clock = Clock(path)
        clock.push(times[1])
        rate, gaps, said = clock.conclude(time_unit([times[0]]), 0, hints.rate)
        notes += said
    rate = rate or stated_rate(path, [line for line in lines if len(line) < FEWEST_SAMPLES], hints)
    read = WithGaps(lambda start, end: samples[start:end], len(samples), gaps)
    return Recording(rate, read.count, unit_in(name), read, notes, channels, read.long_gaps(rate))


def read(path: Path, hints: Hints) -> Recording | None:
    """None unless it is such a file."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not any(_is_signal(_cells(line)) or LONG_CELL.search(line) for line in decode(head).splitlines()[:20]):
        return None
    if path.stat().st_size > MOST_BYTES:
        raise UserError(f"{path} is over {MOST_BYTES / 1e6:g} MB, the limit for a signal in rows. Save it as a column.")
    lines = [line for line in tidy(read_text(path)).splitlines() if line.strip()]
    return _in_cells(path, lines, hints) or (_along_rows(path, lines, hints) if len(lines) < FEWEST_SAMPLES else None)
