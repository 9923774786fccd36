"""What every reader gives, and the limits and units that they share."""

import re
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from io import BufferedIOBase
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.leads import Channels

CHUNK = 500_000
LOWEST_RATE, HIGHEST_RATE = 50, 10_000
LONGEST_DAYS = 31
LONG_GAP_SECONDS = 60
LARGEST_SAMPLE = 1e15  # anything beyond marks a missing one
MOST_UNPACKED_BYTES = 4_000_000_000
MOST_VALUES = 500_000_000  # in a form that can only be read whole
UNITS_HELP = "This model needs millivolts: give --units mV, uV, V, or steps per millivolt such as 200/mV."
UNITS = {
    "v": 1000.0,
    "mv": 1.0,
    "uv": 0.001,
    "µv": 0.001,
    "μv": 0.001,
    "volt": 1000.0,
    "volts": 1000.0,
    "millivolt": 1.0,
    "millivolts": 1.0,
    "microvolt": 0.001,
    "microvolts": 0.001,
    "nv": 1e-6,
}


@dataclass(frozen=True)
class Hints:
    """What the user says of a file. It overrides the file."""

    rate: float | None = None
    lead: str | int | None = None  # an int is an index, which only we give
    units: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Recording:
    rate: float  # 0 if the file does not say
    samples: int
    millivolts_per_unit: float | None
    read: Callable[[int, int], np.ndarray]  # samples from start to end, in the file's units, with NaN in gaps
    notes: list[str] = field(default_factory=list)  # what was inferred, which the user must be told
    channels: Channels = field(default_factory=Channels)
    long_gaps: Sequence[tuple[int, int]] = ()  # from one sample to another; they are passed over, and not read
    other_leads: Callable[[], Sequence["Recording"]] = tuple  # opened only when they are asked for

    def between(self, start: int, end: int) -> np.ndarray:
        """In mV if the units are known."""
        with np.errstate(all="ignore"):
            samples = np.asarray(self.read(max(0, start), min(end, self.samples)), float) * (
                self.millivolts_per_unit or 1
            )
        return np.where(np.abs(samples) < LARGEST_SAMPLE, samples, np.nan)

    @property
    def stretches(self) -> list[tuple[int, int]]:
        """Between the long gaps."""
        edges = [0, *chain.from_iterable(self.long_gaps), self.samples]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def chunks(self, start: int, end: int) -> Iterator[np.ndarray]:
        return (self.between(at, min(end, at + CHUNK)) for at in range(start, end, CHUNK))

    def pieces(self) -> Iterator[np.ndarray | int]:
        """All its samples in chunks, and the number of samples in each long gap between them."""
        done = 0
        for start, end in self.stretches:
            if start > done:
                yield start - done
            yield from self.chunks(start, end)
            done = end

    def probes(self, count: int, length: int) -> Iterator[np.ndarray]:
        """Pieces from all along its longest stretch."""
        first, end = max(self.stretches, key=lambda stretch: stretch[1] - stretch[0])
        starts = np.linspace(first, max(first, end - length), min(count, -(-(end - first) // length)))
        return (self.between(start, start + length) for start in starts.astype(int).tolist())

    def excerpt(self, start: int, end: int) -> "Recording":
        def read(first: int, last: int) -> np.ndarray:
            return self.read(start + first, start + last)

        def other_leads() -> list[Recording]:
            return [
                one.excerpt(*(round(at * one.rate / self.rate) for at in (start, end))) for one in self.other_leads()
            ]

        gaps = [(max(first, start) - start, min(last, end) - start) for first, last in self.long_gaps]
        gaps = [(first, last) for first, last in gaps if first < last]
        count = min(end, self.samples) - start
        return replace(self, samples=count, read=read, long_gaps=gaps, other_leads=other_leads)


class WithGaps:
    """Reads samples that were stored without their gaps, and puts those back as NaN."""

    def __init__(self, read: Callable[[int, int], np.ndarray], stored: int, missing_before: Mapping[int, int]) -> None:
        self._read, self._firsts = read, np.array([0, *missing_before, stored], float)
        self._shifts = np.cumsum([0, *missing_before.values()], dtype=float)
        self.count = stored + int(self._shifts[-1])

    def long_gaps(self, rate: float) -> list[tuple[int, int]]:
        starts, ends = self._firsts[1:-1] + self._shifts[:-1], self._firsts[1:-1] + self._shifts[1:]
        is_long = ends - starts > LONG_GAP_SECONDS * (rate or HIGHEST_RATE)
        return [(int(start), int(end)) for start, end in zip(starts[is_long], ends[is_long], strict=True)]

    def __call__(self, start: int, end: int) -> np.ndarray:
        samples = np.full(end - start, np.nan)
        begins, ends = self._firsts[:-1] + self._shifts, self._firsts[1:] + self._shifts
        for stretch in np.flatnonzero((begins < end) & (ends > start)):
            first, last, shift = (
                int(max(start, begins[stretch])),
                int(min(end, ends[stretch])),
                int(self._shifts[stretch]),
            )
            samples[first - start : last - start] = self._read(first - shift, last - shift)
        return samples


def copy_within_limit(
    path: Path, packed: IO[bytes] | BufferedIOBase, target: IO[bytes] | None = None, done: int = 0
) -> int:
    """Count what unpacks, since the size that an archive states can be false. Returns the total so far."""
    while block := packed.read(2**20):
        if (done := done + len(block)) > MOST_UNPACKED_BYTES:
            raise UserError(f"{path} unpacks to more than {MOST_UNPACKED_BYTES / 1e9:g} GB, the limit. Split it.")
        if target:
            target.write(block)
    return done


def via_scratch(path: Path, suffix: str, read: Callable[[Path], Recording]) -> Recording:
    """`read` writes a copy in another form, and reads that. The copy lives as long as the recording."""
    folder = tempfile.TemporaryDirectory()
    copy = Path(folder.name, f"copy{suffix}")
    try:
        recording = read(copy)
    except UserError as error:
        folder.cleanup()
        error.args = (str(error).replace(str(copy), str(path)),)
        raise

    def between(start: int, end: int) -> np.ndarray:
        return recording.read(start, end)

    weakref.finalize(between, folder.cleanup)
    return replace(recording, read=between)


def unit_in(text: str) -> float | None:
    """Millivolts per unit, if the text names a unit of voltage: `mV`, `ecg [uV]`, `ecg_uV`. A bare V may be a lead."""
    if re.search(r"(?i)\b\d[\d.,]*\s*[mµμu]?v\b|v\s*/|/\s*[mµμu]v", text):
        return None  # a scale, such as `0.01 mV` or `uV/LSB`, which the user must spell out
    words = [word.removesuffix("s") for word in re.findall(r"[^\W_]+", text.lower())]
    return next(
        (UNITS[word] for word in words if word in UNITS and (word != "v" or re.search(r"[(\[]V[)\]]", text))), None
    )


def millivolts_per(units: str) -> float:
    """Of `--units`: V, mV, uV, or a converter's steps per millivolt, such as 200/mV."""
    if units.strip().lower() in UNITS:
        return UNITS[units.strip().lower()]
    if (gain := re.fullmatch(r"(\d+\.?\d*)/mV", units, re.IGNORECASE)) and float(gain[1]):
        return 1 / float(gain[1])
    raise UserError(f"--units {units} is not understood. Use V, mV, uV, or steps per millivolt such as 200/mV.")


def check_size(path: Path | str, samples: float, rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise UserError(
            f"{path} is at {rate:g} Hz, outside {LOWEST_RATE} to {HIGHEST_RATE} Hz. If that is wrong, give --fs."
        )
    if samples / rate > LONGEST_DAYS * 86_400:
        raise UserError(
            f"{path} claims {samples / rate / 86_400:.0f} days; the limit is {LONGEST_DAYS}. Mend it, or split it."
        )


def require_millivolts(name: Path | str, recording: Recording) -> None:
    if recording.millivolts_per_unit is None:
        doubts = [note.removeprefix("WARNING: ") for note in recording.notes if note.startswith("WARNING: its units")]
        raise UserError(f"{name}{f': {doubts[0]}' if doubts else ' does not state its units.'} {UNITS_HELP}")
