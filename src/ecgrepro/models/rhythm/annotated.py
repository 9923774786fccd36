"""Recordings with their beat and rhythm annotations, and the assignment of each subject to a fold."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgrepro.core.errors import RecordError
from ecgrepro.core.files import PathLike, short_digest
from ecgrepro.core.store import read_json
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.data.datasets.collect import NO_BEATS, Lead, SourceRecords, source_records
from ecgrepro.data.physionet.records import read_annotations, read_leads
from ecgrepro.inference.reference import ATRIAL, FLUTTER, PLAIN, UNSURE, Rhythms, rhythm_at, rhythms_of
from ecgrepro.models.rhythm.bedside_labels import ALARMS, BEDSIDE, NOT_ECG
from ecgrepro.signals import aami

FOLDS = 5
RecordFilter = Callable[[str, int], bool]  # takes a database and a fold, and says whether to read those records
# These two labels are used in addition to the rhythms that annotators mark.
NOISE = "noise"
SLOW_RUN = "slow run of ventricular beats"  # occurs only in augmented copies
WITH_BEAT_CLASSES = ("mitdb", "svdb")
VENTRICULAR_DATABASES = ("vfdb", "cudb")
PACED_RECORDS = ("102", "104", "107", "217")
SECONDS_BEFORE_ALARM = 60
# An alarm's event began within 10 s of the record's end, and an episode may end a little before that.
EVENT_SECONDS = 16
# A strip has a single label. This table gives each label's rhythm and, for some labels, the class of nearly every beat.
STRIPS = {
    "normal": (PLAIN, "N"),
    "fibrillation": (ATRIAL, "N"),
    "paced": (PLAIN, "Q"),
    "other": (PLAIN, aami.UNLABELLED),
    "flutter": (FLUTTER, aami.UNLABELLED),
    "noisy": (NOISE, aami.UNLABELLED),
    NOT_ECG: (NOISE, aami.UNLABELLED),
}
STRIPS |= dict.fromkeys(ALARMS, (UNSURE, aami.UNLABELLED))


@dataclass(frozen=True, kw_only=True)
class AnnotatedLead(Lead):
    """One lead of a recording, with its rhythm annotations and its subject's fold."""

    fold: int
    rhythms: Rhythms
    other_lead: np.ndarray | None = None

    @property
    def seconds(self) -> float:
        return len(self.signal) / self.rate

    @property
    def usual_class(self) -> str:
        """Return the beat class that the strip's label implies, or `aami.UNLABELLED` if it implies none."""
        return STRIPS[self.label][1] if self.label else aami.UNLABELLED

    def rhythm_at(self, times: np.ndarray) -> np.ndarray:
        return rhythm_at(self.rhythms, times)


def assign_folds(manifest: Mapping[str, Any]) -> dict[str, int]:
    """Return the fold of each subject.

    Each source's subjects are assigned to the folds in turn, so that every fold gets its share. Paced patients are
    assigned first, so that they too are spread over the folds.
    """
    folds: dict[str, int] = {}
    for entry in manifest["sources"]:
        rank = {
            record["subject"]: (
                record["record"] not in PACED_RECORDS,
                short_digest(entry["source"]["seed"], record["subject"]),
            )
            for record in entry["records"]
            if record["subject"] not in folds
        }
        folds |= {subject: place % FOLDS for place, subject in enumerate(sorted(rank, key=lambda name: rank[name]))}
    return folds


def _bedside_leads(cache: Path, record: Mapping[str, Any], label: str, fold: int) -> Iterator[AnnotatedLead]:
    """Yield the last minute of each signal in a bedside alarm record, including the signals that are not ECG."""
    for name, signal in read_leads(cache, record):
        signal_label = NOT_ECG if name in DATABASES[BEDSIDE].other_signals else label
        last = signal[-round(SECONDS_BEFORE_ALARM * record["rate"]) :]
        rhythms = np.zeros(1), np.array([STRIPS[signal_label][0]])
        identity = (BEDSIDE, record["subject"], record["record"], name)
        yield AnnotatedLead(*identity, last, record["rate"], signal_label, fold=fold, rhythms=rhythms)


def _annotated_leads(
    cache: Path, source: Mapping[str, Any], record: Mapping[str, Any], fold: int
) -> Iterator[AnnotatedLead]:
    """Yield each lead of a record with its annotations, the standard lead first."""
    database, label = source["database"], source["label"]
    if database == BEDSIDE:
        yield from _bedside_leads(cache, record, label, fold)
        return
    beats, rhythms = None, (np.zeros(1), np.array([STRIPS[label][0] if label else PLAIN]))
    if not label:
        marks = read_annotations(cache, record)
        rhythms = rhythms_of(marks, record["rate"])
        if database in WITH_BEAT_CLASSES:
            beats = aami.beats_only(marks.sample / record["rate"], marks.symbol)
            if not len(beats[0]):
                raise RecordError(NO_BEATS)
    # Lead II is the standard lead if there is one, and otherwise the first lead, as for users' own recordings.
    leads = sorted(read_leads(cache, record), key=lambda lead: lead[0] not in ("MLII", "II"))
    for index, (name, signal) in enumerate(leads):
        yield AnnotatedLead(
            *(database, record["subject"], record["record"], name, signal, record["rate"], label, beats),
            is_standard=index == 0,
            fold=fold,
            rhythms=rhythms,
            other_lead=leads[1 - index][1] if len(leads) == 2 else None,
        )


def read_annotated(
    manifest_path: PathLike, wanted: RecordFilter = lambda *_: True
) -> tuple[list[SourceRecords[AnnotatedLead]], list[np.ndarray]]:
    """Return the wanted records of each ECG source, and nstdb's recorded noise."""
    manifest = read_json(manifest_path, "downloads")
    cache = Path(manifest["cache"])
    folds = assign_folds(manifest)
    sources = []
    noise = []
    for entry in manifest["sources"]:
        source = entry["source"]
        if source["database"] == "nstdb":
            records = [record for record in entry["records"] if record["record"] in ("bw", "em", "ma")]
            noise += [signal for record in records for _, signal in read_leads(cache, record)]
        else:
            leads = {
                record["record"]: _annotated_leads(cache, source, record, folds[record["subject"]])
                for record in entry["records"]
                if wanted(source["database"], folds[record["subject"]])
            }
            sources.append(source_records(entry, leads))
    return sources, noise
