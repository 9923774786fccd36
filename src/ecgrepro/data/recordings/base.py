"""The `Recording` that every reader returns, and the limits, units and helpers that the readers share."""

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
LARGEST_SAMPLE = 1e15  # a larger value marks a missing sample
MOST_UNPACKED_BYTES = 4_000_000_000
MOST_VALUES = 500_000_000  # for a format that can only be read whole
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
    """What the user says about a file, which overrides what the file itself states."""

    rate: float | None = None
    lead: str | int | None = None  # a name or number from the user, or (as an int) an index that only ecgrepro passes
    units: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Recording:
    """One lead of a recording, whose samples are read on demand."""

    rate: float  # 0 if the file does not say
    samples: int
    millivolts_per_unit: float | None
    read: Callable[[int, int], np.ndarray]  # returns samples `start` to `end`, in the file's units, NaN in gaps
    notes: list[str] = field(default_factory=list)  # what was inferred, which the user must be told
    channels: Channels = field(default_factory=Channels)
    long_gaps: Sequence[tuple[int, int]] = ()  # (start, end) in samples; these are skipped and never read
    other_leads: Callable[[], Sequence["Recording"]] = tuple  # opened only when they are asked for
    further_leads: Sequence["Recording"] = ()  # for a model that reads several leads together, all but this first one

    def between(self, start: int, end: int) -> np.ndarray:
        """Return the samples from `start` to `end`, in mV if the units are known, with NaN for missing ones."""
        if max(0, start) >= min(end, self.samples):
            return np.zeros(0)
        with np.errstate(all="ignore"):
            samples = np.asarray(self.read(max(0, start), min(end, self.samples)), float) * (
                self.millivolts_per_unit or 1
            )
        return np.where(np.abs(samples) < LARGEST_SAMPLE, samples, np.nan)

    @property
    def stretches(self) -> list[tuple[int, int]]:
        """Return the (start, end) in samples of each stretch between the long gaps."""
        edges = [0, *chain.from_iterable(self.long_gaps), self.samples]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def chunks(self, start: int, end: int) -> Iterator[np.ndarray]:
        return (self.between(at, min(end, at + CHUNK)) for at in range(start, end, CHUNK))

    def pieces(self) -> Iterator[np.ndarray | int]:
        """Yield all the samples in chunks. In place of each long gap, yield its number of samples."""
        done = 0
        for start, end in self.stretches:
            if start > done:
                yield start - done
            yield from self.chunks(start, end)
            done = end

    def probes(self, count: int, length: int) -> Iterator[np.ndarray]:
        """Return up to `count` excerpts of `length` samples, spread evenly over the longest stretch."""
        first, end = max(self.stretches, key=lambda stretch: stretch[1] - stretch[0])
        starts = np.linspace(first, max(first, end - length), min(count, -(-(end - first) // length)))
        return (self.between(start, start + length) for start in starts.astype(int).tolist())

    def excerpt(self, start: int, end: int) -> "Recording":
        """Return the part from sample `start` to sample `end` as a recording of its own."""

        def read(first: int, last: int) -> np.ndarray:
            return self.read(start + first, start + last)

        def other_leads() -> list[Recording]:
            return [
                one.excerpt(*(round(at * one.rate / self.rate) for at in (start, end))) for one in self.other_leads()
            ]

        gaps = [(max(first, start) - start, min(last, end) - start) for first, last in self.long_gaps]
        gaps = [(first, last) for first, last in gaps if first < last]
        count = min(end, self.samples) - start
        further = [one.excerpt(start, end) for one in self.further_leads]
        return replace(self, samples=count, read=read, long_gaps=gaps, other_leads=other_leads, further_leads=further)


class WithGaps:
    """A sample reader that puts NaN back into the gaps of a signal that was stored without them."""

    def __init__(self, read: Callable[[int, int], np.ndarray], stored: int, missing_before: Mapping[int, int]) -> None:
        """Wrap `read`, which reads `stored` samples. `missing_before` maps a stored index to the gap before it."""
        self._read, self._stored_edges = read, np.array([0, *missing_before, stored], float)
        self._shifts = np.cumsum([0, *missing_before.values()], dtype=float)
        self.count = stored + int(self._shifts[-1])

    def long_gaps(self, rate: float) -> list[tuple[int, int]]:
        """Return the (start, end) in samples of each gap that is longer than `LONG_GAP_SECONDS`."""
        starts, ends = self._stored_edges[1:-1] + self._shifts[:-1], self._stored_edges[1:-1] + self._shifts[1:]
        is_long = ends - starts > LONG_GAP_SECONDS * (rate or HIGHEST_RATE)
        return [(int(start), int(end)) for start, end in zip(starts[is_long], ends[is_long], strict=True)]

    def __call__(self, start: int, end: int) -> np.ndarray:
        samples = np.full(end - start, np.nan)
        begins, ends = self._stored_edges[:-1] + self._shifts, self._stored_edges[1:] + self._shifts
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
    """Copy a decompressing stream to `target`, if given, and return the bytes unpacked so far, including `done`.

    The bytes are counted against the limit as they are unpacked, since the size that an archive states can be false.
    """
    while block := packed.read(2**20):
        if (done := done + len(block)) > MOST_UNPACKED_BYTES:
            raise UserError(f"{path} unpacks to more than {MOST_UNPACKED_BYTES / 1e9:g} GB, the limit. Split it.")
        if target:
            target.write(block)
    return done


def read_via_temporary_copy(path: Path, suffix: str, read: Callable[[Path], Recording]) -> Recording:
    """Return the recording that `read` makes from a temporary copy of `path`.

    `read` is given a scratch path. It writes a converted copy there and opens that. The copy is deleted with the
    recording, and error messages name the original file.
    """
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
    """Return the millivolts per unit if the text names a unit of voltage, as `mV`, `ecg [uV]` and `ecg_uV` do.

    A V counts only in brackets, since a bare V may be the name of a lead.
    """
    if re.search(r"(?i)\b\d[\d.,]*\s*[mµμu]?v\b|v\s*/|/\s*[mµμu]v", text):
        # The text gives a scale, such as `0.01 mV` or `uV/LSB`, which the user must spell out.
        return None
    words = [word.removesuffix("s") for word in re.findall(r"[^\W_]+", text.lower())]
    return next(
        (UNITS[word] for word in words if word in UNITS and (word != "v" or re.search(r"[(\[]V[)\]]", text))), None
    )


def millivolts_per(units: str) -> float:
    """Return the millivolts per unit for a value of `--units`: V, mV, uV, or an ADC gain such as 200/mV."""
    if units.strip().lower() in UNITS:
        return UNITS[units.strip().lower()]
    if (gain := re.fullmatch(r"(\d+\.?\d*)/mV", units, re.IGNORECASE)) and float(gain[1]):
        return 1 / float(gain[1])
    raise UserError(f"--units {units} is not understood. Use V, mV, uV, or steps per millivolt such as 200/mV.")


def check_size(path: Path | str, samples: float, rate: float) -> None:
    """Raise an error if the sampling rate or the duration is outside the supported limits."""
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise UserError(
            f"{path} is at {rate:g} Hz, outside {LOWEST_RATE} to {HIGHEST_RATE} Hz. If that is wrong, give --fs."
        )
    if samples / rate > LONGEST_DAYS * 86_400:
        raise UserError(
            f"{path} claims {samples / rate / 86_400:.0f} days; the limit is {LONGEST_DAYS}. Mend it, or split it."
        )


def require_millivolts(name: Path | str, recording: Recording) -> None:
    """Raise an error if the recording's units are unknown or implausible."""
    if any(lead.millivolts_per_unit is None for lead in (recording, *recording.further_leads)):
        unit_warnings = [
            note.removeprefix("WARNING: ") for note in recording.notes if note.startswith("WARNING: its units")
        ]
        raise UserError(
            f"{name}{f': {unit_warnings[0]}' if unit_warnings else ' does not state its units.'} {UNITS_HELP}"
        )
