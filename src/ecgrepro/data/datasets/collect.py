"""Filling a dataset one record at a time, and keeping count of what was found and what was left out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from ecgrepro.core.errors import RecordError, UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.store import read_json, spool
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.data.datasets.dataset import COLUMNS, write_dataset
from ecgrepro.data.physionet.records import read_beats, read_leads
from ecgrepro.data.skipping import SkippedRecords, list_causes, merge_causes
from ecgrepro.signals import aami, quality

NO_BEATS = "Its annotation file marks no beat."


@dataclass(frozen=True)
class Lead:
    """One lead of one record, with the record's label or its beat annotations."""

    database: str
    subject: str
    record: str
    name: str
    signal: np.ndarray
    rate: float
    label: str | None
    beats: tuple[np.ndarray, np.ndarray] | None = None  # times and AAMI classes, if there is no label
    is_standard: bool = True
    more: Mapping[str, Any] = field(default_factory=dict)  # extra columns for this lead's rows in the dataset's table
    intervals: Sequence[tuple[float, float, str]] | None = None  # start, end and label, in place of `label`
    further_signals: Sequence[np.ndarray] = ()  # other leads, which become further channels of the same windows

    def rows(self, offsets: np.ndarray, rate: float, labels: np.ndarray) -> pd.DataFrame:
        """Return the dataset's table rows for the samples that start at `offsets`, which are in seconds."""
        values = (self.database, self.subject, self.record, self.name, offsets, float(rate), labels)
        return pd.DataFrame(dict(zip(COLUMNS, values, strict=True))).assign(**self.more)


# A function that takes a lead and its fault in each second. It returns the samples, their table rows, and the number of
# seconds that had no label.
Cutter = Callable[[Lead, np.ndarray], tuple[np.ndarray, pd.DataFrame, int]]
AnyLead = TypeVar("AnyLead", bound=Lead, covariant=True)
Result = TypeVar("Result")


@dataclass
class SourceRecords(Generic[AnyLead]):
    """The records of one source. Each record's leads are read only when that record is processed."""

    known: dict[str, Any]  # what is known of the source beforehand, for the dataset's `coverage`
    leads: Mapping[str, Iterable[AnyLead]]  # by record
    skipped: SkippedRecords

    def process(self, work: Callable[[list[AnyLead]], Result]) -> Iterator[Result]:
        """Yield the result of `work` on each record's leads, and skip the records on which it or the reading fails."""
        failed = 0
        for record, leads in self.leads.items():
            results = []
            with self.skipped.on_failure(record):
                results.append(work(list(leads)))
            failed += not results
            yield from results
        self.skipped.expect(self.skipped.wanted, found=self.skipped.wanted - self.skipped.lost - failed)


def source_records(entry: Mapping[str, Any], leads: Mapping[str, Iterable[AnyLead]]) -> SourceRecords[AnyLead]:
    """Combine a source's entry in a download manifest with the leads of its records."""
    records = entry["records"]
    known = {key: entry[key] for key in ("source", "official", "simulated")} | {
        "unverified_files": sum(file["leading_bytes"] is not None for record in records for file in record["files"]),
        "minutes": sum(record["samples"] / record["rate"] for record in records) / 60,
    }
    wanted = entry.get("records_wanted", len(records))
    skipped = SkippedRecords(entry["source"]["database"], wanted, wanted - len(records), dict(entry.get("skipped", {})))
    return SourceRecords(known, leads, skipped)


def _leads(
    cache: Path, source: Mapping[str, Any], record: Mapping[str, Any], class_of: Mapping[str, str]
) -> Iterator[Lead]:
    """Yield the leads of one downloaded record, with its beat annotations if the source gives no label."""
    database, label = source["database"], source["label"]
    beats = None if label else aami.beats_only(*read_beats(cache, record), class_of)
    if beats is not None and not len(beats[0]):
        raise RecordError(NO_BEATS)
    leads = list(read_leads(cache, record))
    standard = DATABASES[database].standard_channel([name for name, _ in leads])
    for index, (name, signal) in enumerate(leads):
        identity = (database, record["subject"], record["record"], name)
        yield Lead(*identity, signal, record["rate"], label, beats, is_standard=index == standard)


def downloaded_sources(
    manifest_path: PathLike, class_of: Mapping[str, str] = aami.CLASS_OF
) -> list[SourceRecords[Lead]]:
    """Return the records of each source in a download manifest."""
    manifest = read_json(manifest_path, "downloads")
    cache = Path(manifest["cache"])
    return [
        source_records(
            entry, {one["record"]: _leads(cache, entry["source"], one, class_of) for one in entry["records"]}
        )
        for entry in manifest["sources"]
    ]


@dataclass(frozen=True)
class _CutRecord:
    """The samples that were cut from one record, and how much of its signal was left out."""

    name: str
    pieces: list[tuple[np.ndarray, pd.DataFrame]]  # the samples and rows of each lead that gives any
    left_out: Counter[str]  # seconds, by reason


def _cut_record(cut: Cutter, quality_test: bool, expect_samples: bool, leads: list[Lead]) -> _CutRecord:
    """Cut each lead of a record into samples, and raise `RecordError` if the record is unusable."""
    pieces = []
    left_out = Counter[str]()
    good_seconds = 0
    for lead in leads:
        faults = quality.faults_by_second(lead.signal, lead.rate)
        for signal in lead.further_signals:
            faults = np.where(faults == quality.GOOD, quality.faults_by_second(signal, lead.rate), faults)
        if not quality_test:
            faults[faults != quality.FAULTS.index("missing")] = quality.GOOD
        good_seconds += (faults == quality.GOOD).sum()
        samples, table, unlabelled = cut(lead, faults)
        left_out.update(
            [quality.FAULTS[fault] for fault in faults[faults != quality.GOOD]] + ["unlabelled"] * unlabelled
        )
        if not np.isfinite(samples).all():
            raise RecordError(f"Processing its lead {lead.name} gave values that are not finite numbers.")
        if len(table):
            pieces.append((samples, table))
    if expect_samples and not pieces and good_seconds <= sum(left_out[fault] for fault in quality.FAULTS):
        reasons = " or ".join(reason for reason in quality.FAULTS if left_out[reason]) or "too short"
        raise RecordError(f"It gives no window, since half or more of the signal is {reasons}.")
    return _CutRecord(leads[0].record, pieces, left_out)


def collect(
    sources: Iterable[SourceRecords[Lead]],
    cut: Cutter,
    classes: Sequence[str],
    meta: Mapping[str, Any],
    output: PathLike,
    quality_test: bool = True,
    expect_samples: bool = True,
) -> None:
    """Cut every lead of every source into samples, and write them to `output` as one dataset.

    A record that gives no sample is listed as skipped, unless `expect_samples` is False because `cut` passes over some
    records on purpose. It counts toward the limit only if most of its signal is faulty.
    """
    tables: list[pd.DataFrame] = []
    coverage = []
    channels = len(meta.get("channels", ()))
    with spool(output, (meta["length"], channels) if channels > 1 else (meta["length"],), np.float32) as x:
        for source in sources:
            left_out, before = Counter[str](), len(tables)
            for record in source.process(partial(_cut_record, cut, quality_test, expect_samples)):
                left_out.update(record.left_out)
                if expect_samples and not record.pieces and source.known["source"]["label"] in classes:
                    source.skipped.note(record.name, "It has no stretch without a fault that is as long as a window.")
                for samples, table in record.pieces:
                    x.append(samples)
                    tables.append(table)
            found = {
                "subjects": sorted({table["subject"].iloc[0] for table in tables[before:]}),
                "windows": sum(map(len, tables[before:])),
                "seconds_left_out": {reason: left_out[reason] for reason in (*quality.FAULTS, "unlabelled")},
            }
            coverage.append({**source.known, **found, "skipped": source.skipped.causes})
        table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(COLUMNS))
        present = [name for name in classes if name in set(table["label"].unique())]
        if len(present) < 2 and not all(part["source"]["optional"] for part in coverage):
            empty = ", ".join(dict.fromkeys(part["source"]["database"] for part in coverage if not part["windows"]))
            causes = merge_causes(part["skipped"] for part in coverage)
            problem = (
                f"{output} needs two of the classes {', '.join(classes)}, but the data gave "
                f"{present[0] if present else 'none'}. Supply usable records of {empty or 'each class'}."
            )
            raise UserError("\n".join([problem, *list_causes(causes)]))
        notes = {
            "classes": present,
            "missing_classes": [name for name in classes if name not in present],
            "simulated": any(part["simulated"] for part in coverage),
            "coverage": coverage,
        }
        write_dataset(output, x, table, {**meta, **notes})
