"""Reading WFDB headers, and choosing records by them."""

import math
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import wfdb

from ecgrepro.core.errors import RecordError
from ecgrepro.core.files import short_digest
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.specs import Source

BYTES_PER_SAMPLE = {"212": 1.5, "16": 2.0}
CHANNELS = {"both": (0, 1), "first": (0,), "second": (1,)}


@dataclass(frozen=True)
class Header:
    """The WFDB header of one record, with the record's subject."""

    record: str
    subject: str
    comments: str
    fields: wfdb.Record

    @classmethod
    def read(cls, path: Path, database: str, record: str) -> "Header":
        try:
            fields = wfdb.rdheader(str(path.with_suffix("")))
            if not isinstance(fields, wfdb.Record) or not (fields.sig_len and fields.fs and fields.sig_name):
                raise ValueError("it does not describe one segment of signal")
            comments = "\n".join(line.strip() for line in fields.comments)
            return cls(record, f"{database}/{DATABASES[database].subject(record, comments)}", comments, fields)
        except (ValueError, IndexError, TypeError) as error:
            raise RecordError(f"{database}/{record}.hea is not a usable WFDB header: {error}.") from error

    def channels(self, source: Source) -> list[int]:
        """Return the indices of the channels that the source asks for and this record has."""
        names = self.fields.sig_name
        if others := [names.index(name) for name in DATABASES[source.database].other_signals if name in names]:
            return [0, others[zlib.crc32(self.record.encode()) % len(others)]]
        if isinstance(source.leads, tuple):
            return [names.index(name) for name in source.leads if name in names]
        if source.leads != "standard":
            return [channel for channel in CHANNELS[source.leads] if channel < self.fields.n_sig]
        channel = DATABASES[source.database].standard_channel(self.fields.sig_name)
        return [] if channel is None else [channel]

    def samples(self, source: Source) -> int:
        """Return how many samples of this record the source uses."""
        if source.seconds is None:
            return self.fields.sig_len
        return min(self.fields.sig_len, math.ceil(source.seconds * self.fields.fs))

    def signal_file(self, channel: int) -> str:
        return str(PurePosixPath(self.record).parent / self.fields.file_name[channel])

    def leading_bytes(self, samples: int) -> int | None:
        """Return how many bytes hold the first `samples` of every channel, or None if the layout is not a plain one."""
        fields = self.fields
        plain = len({*fields.file_name}) == len({*fields.fmt}) == 1 and not any(fields.byte_offset + fields.skew)
        if not plain or fields.fmt[0] not in BYTES_PER_SAMPLE:
            return None
        # Round up to an even count, since format 212 packs samples in pairs.
        return int((samples + samples % 2) * sum(fields.samps_per_frame) * BYTES_PER_SAMPLE[fields.fmt[0]])

    def check_length(self, signal_file: Path, samples: int) -> None:
        """Raise an error if the signal file is too short to hold this many samples."""
        needed = self.leading_bytes(samples - samples % 2) or 0
        if (size := signal_file.stat().st_size) < needed:
            raise RecordError(f"{signal_file.name} is cut short: it has {size:,} bytes, and {needed:,} are needed.")

    def first_sample_matches(self, signal_file: Path) -> bool:
        """Return whether the first sample is the one that the header states. A leading part allows no other check."""
        with signal_file.open("rb") as file:
            word = int.from_bytes(file.read(2), "little")
        stated = self.fields.init_value[0]
        return stated is None or (word - stated) % (4096 if self.fields.fmt[0] == "212" else 65536) == 0


def seeded_choice(subjects: Mapping[str, str], source: Source, shortfall: Mapping[str, float]) -> list[str]:
    """Choose up to `source.records` of the records in `subjects`, and return their names in order.

    `subjects` maps each record to its subject. Every subject is chosen once before any is chosen twice. Within that
    rule, records with a smaller `shortfall` (the seconds that they lack) come first, and the seed breaks ties.
    """
    seen: Counter[str] = Counter()
    ranked = []
    for record, subject in sorted(item for item in subjects.items() if source.admits(item[0])):
        # Ranking by digest is a seeded shuffle in which a subject's rank does not depend on who else is present.
        ranked.append((seen[subject], shortfall.get(record, 0), short_digest(source.seed, subject), record))
        seen[subject] += 1
    return sorted(record for *_, record in sorted(ranked)[: source.records])


def choose(headers: Iterable[Header], source: Source) -> list[Header]:
    """Return the headers of the records that a source asks for, in order of name."""
    eligible = {
        header.record: header
        for header in headers
        if header.fields.sig_len >= max(source.min_samples, source.min_seconds * header.fields.fs)
        and header.channels(source)
        and DATABASES[source.database].has_diagnosis(source.diagnosis, header.comments)
    }
    subjects = {record: header.subject for record, header in eligible.items()}
    shortfall = {
        record: max(0, source.enough_seconds - header.samples(source) / header.fields.fs)
        for record, header in eligible.items()
    }
    return [eligible[record] for record in seeded_choice(subjects, source, shortfall)]
