"""The reader for LabChart's text export, which has blocks of rows, each under a header of `Key=` lines."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import encoding_of
from ecgrepro.data.recordings import text
from ecgrepro.data.recordings.base import UNITS, Hints, Recording, WithGaps, read_via_temporary_copy
from ecgrepro.data.recordings.text_layout import HEAD_BYTES, normalise
from ecgrepro.data.recordings.timing import SECONDS_PER

KEY = re.compile(r"([A-Za-z]+)=")
QUANTITY = re.compile(r"\s*([-+\d.,eE]*\d)\s*(\S*)")
SECONDS_A_DAY = 86_400
# The shortest gap to put between blocks, so that beats in different blocks never appear consecutive.
LEAST_BREAK_SECONDS = 1


@dataclass
class _Block:
    """One block of an export: the number of its first row, and its header's cells by key."""

    first_row: int
    header: dict[str, list[str]] = field(default_factory=dict)

    def quantity(self, key: str, at: int = 0) -> tuple[float, str]:
        """Return the number and unit in cell `at` of the header line `key`, or (0, "") if it has none."""
        cells = self.header.get(key, [])
        found = QUANTITY.match(cells[at]) if at < len(cells) else None
        return (float(found[1].replace(",", ".")), found[2]) if found else (0, "")

    @property
    def rate(self) -> float:
        interval, unit = self.quantity("Interval")
        return round(1 / (interval * SECONDS_PER.get(unit, 1)), 6) if interval else 0

    @property
    def titles(self) -> list[str]:
        return self.header.get("ChannelTitle") or [
            f"Channel {at + 1}" for at in range(len(self.header.get("Range", [])))
        ]

    def units(self, at: int) -> float | None:
        """Return the millivolts per unit of channel `at`, or None if its unit is not a voltage."""
        named = self.header.get("UnitName", [])[at : at + 1]
        return UNITS.get((named[0] if named and named != ["*"] else self.quantity("Range", at)[1]).lower())


def _write_table(path: Path, copy: Path) -> list[_Block]:
    """Write the channels to `copy` as a plain table, and return the blocks that hold samples.

    Any columns of dates and times before the channels are left out.
    """
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(HEAD_BYTES))
    blocks = [_Block(0)]
    rows = width = 0
    with path.open(encoding=encoding, errors="replace") as file, copy.open("w", encoding="utf-8") as table:
        for line in file:
            cells = normalise(line).rstrip().split("\t")
            if key := KEY.fullmatch(cells[0].strip()):
                if rows > blocks[-1].first_row:
                    blocks.append(_Block(rows))
                blocks[-1].header[key[1]] = [cell.strip() for cell in cells[1:]]
            elif line.strip():
                if not rows:
                    width = len(blocks[0].titles)
                    table.write("\t".join([*blocks[0].titles, ""]) + "\n")
                # The trailing tab shows the text reader that commas are not separators.
                table.write("\t".join([*cells[-width:], ""]) + "\n")
                rows += 1
    return [block for block in blocks if block.first_row < rows]


def _missing_before(blocks: list[_Block], rate: float) -> dict[int, int]:
    """Return the number of samples missing before each block after the first, keyed by the block's first row."""
    missing = {}
    for before, block in pairwise(blocks):
        days = block.quantity("ExcelDateTime")[0] - before.quantity("ExcelDateTime")[0]
        lost = days * SECONDS_A_DAY * rate - (block.first_row - before.first_row)
        missing[block.first_row] = round(max(lost, LEAST_BREAK_SECONDS * rate))
    return missing


def read(path: Path, hints: Hints) -> Recording:
    """Open one lead of a LabChart text export, with gaps between its blocks."""

    def convert_and_read(copy: Path) -> Recording:
        try:
            blocks = _write_table(path, copy)
            rate = hints.rate or blocks[0].rate
        except (ValueError, IndexError) as error:
            raise UserError(
                f"{path} is not a whole LabChart export. Export it again, with its block headers."
            ) from error
        if not (rate and blocks[0].titles):
            raise UserError(
                f"{path} lacks LabChart's Interval or ChannelTitle. Export it again, with its block headers."
            )
        recording = text.read(copy, replace(hints, rate=rate))
        titles = blocks[0].titles
        at = titles.index(recording.channels.name) if recording.channels.name in titles else 0
        if len({(block.rate, block.units(at), *block.titles) for block in blocks}) > 1:
            raise UserError(f"{path}: its blocks differ in rate, units or channels. Export them one by one.")
        samples = WithGaps(recording.read, recording.samples, _missing_before(blocks, rate))
        notes = (
            [*recording.notes, f"{len(blocks)} blocks, with gaps between them"] if len(blocks) > 1 else recording.notes
        )
        return Recording(
            blocks[0].rate,
            samples.count,
            blocks[0].units(at),
            samples,
            notes,
            recording.channels,
            samples.long_gaps(rate),
        )

    return read_via_temporary_copy(path, ".tsv", convert_and_read)
