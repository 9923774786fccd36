"""The segment stage: downloaded records to labelled windows, one lead at a time."""

import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.datasets.dataset import COLUMNS, write_dataset
from ecgrepro.errors import UserError
from ecgrepro.files import PathLike
from ecgrepro.signals import aami, quality, windows
from ecgrepro.signals.filters import filter_chain
from ecgrepro.sources.records import read_beats, read_leads
from ecgrepro.specs import Segments, Source
from ecgrepro.store import read_json, spool

SCALINGS = {"zscore": windows.zscore, "minmax": windows.minmax, "median": windows.remove_median}
DESCRIPTIONS = {
    "zscore": "subtract each window's mean and divide by its standard deviation",
    "minmax": "scale each window to the range 0 to 1",
    "median": "in mV; subtract each window's median",
    "filter_chain": "in mV; db8 drift removal, 50 Hz canceller, Butterworth low-pass, Savitzky-Golay smoothing",
}


def _place(
    spec: Segments, label: str | None, stretches: np.ndarray, beats: tuple[np.ndarray, np.ndarray] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each window's first sample and label."""
    if beats is not None and spec.placing == "beat":
        starts = beats[0] - spec.length // 2
        fits = windows.inside(stretches, starts, spec.length)
        return starts[fits], beats[1][fits]
    starts = windows.consecutive_starts(stretches, spec.length)
    return starts, np.full(len(starts), label) if beats is None else aami.predominant(*beats, starts, spec.length)


def _record_windows(
    spec: Segments, source: Source, cache: Path, record: Mapping[str, Any], left_out: Counter[str]
) -> Iterator[tuple[np.ndarray, pd.DataFrame]]:
    rate = spec.rate or record["rate"]
    beats = None
    if source.label is None:
        times, symbols = read_beats(cache, record)
        beats = aami.beats_only(np.round(times * rate).astype(int), symbols)
    for lead, signal in read_leads(cache, record):
        faults = quality.faults_by_second(signal, record["rate"])
        left_out.update(quality.FAULTS[fault] for fault in faults[faults != quality.GOOD])
        signal = windows.resample(signal, record["rate"], rate)
        stretches = np.minimum((quality.clean_stretches(faults) * rate).astype(int), len(signal))
        starts, labels = _place(spec, source.label, stretches, beats)
        keep = np.flatnonzero(np.isin(labels, spec.classes))
        left_out["unlabelled"] += round((len(starts) - len(keep)) * spec.length / rate)
        if spec.pick == "random":
            keep = np.random.default_rng([spec.seed, zlib.crc32(record["record"].encode())]).permutation(keep)
        keep = np.sort(keep[: spec.per_signal])
        if not len(keep):
            continue
        x = windows.cut(signal, starts[keep], spec.length)
        values = (
            source.database,
            record["subject"],
            record["record"],
            lead,
            starts[keep] / rate,
            float(rate),
            labels[keep],
        )
        yield (
            filter_chain(x, rate) if spec.prepare == "filter_chain" else SCALINGS[spec.prepare](x),
            pd.DataFrame(dict(zip(COLUMNS, values, strict=True))),
        )


def _coverage(entry: Mapping[str, Any], tables: list[pd.DataFrame], left_out: Counter[str]) -> dict[str, Any]:
    records = entry["records"]
    return {
        "source": entry["source"],
        "official": entry["official"],
        "unverified_files": sum(file["leading_bytes"] is not None for record in records for file in record["files"]),
        "subjects": sorted({table["subject"].iloc[0] for table in tables}),
        "records": len({table["record"].iloc[0] for table in tables}),
        "rates": sorted({record["rate"] for record in records}),
        "minutes": sum(record["samples"] / record["rate"] for record in records) / 60,
        "windows": sum(map(len, tables)),
        "seconds_left_out": {reason: left_out[reason] for reason in (*quality.FAULTS, "unlabelled")},
    }


def segment(spec: Segments, manifest_path: PathLike, output: PathLike) -> None:
    manifest = read_json(manifest_path, "downloads")
    tables: list[pd.DataFrame] = []
    coverage = []
    with spool(output, (spec.length,), np.float32) as x:
        for source, entry in zip(spec.sources, manifest["sources"], strict=True):
            left_out: Counter[str] = Counter()
            before = len(tables)
            for record in entry["records"]:
                for rows, table in _record_windows(spec, source, Path(manifest["cache"]), record, left_out):
                    x.append(rows)
                    tables.append(table)
            coverage.append(_coverage(entry, tables[before:], left_out))
        found = {label for table in tables for label in table["label"].unique()}
        classes = [name for name in spec.classes if name in found]
        if len(classes) < 2:
            empty = ", ".join(part["source"]["database"] for part in coverage if not part["windows"])
            raise UserError(
                f"{output} needs two of the classes {', '.join(spec.classes)}, but {manifest['mirror']} gave "
                f"{classes[0] if classes else 'none'}. Use a mirror that holds usable records of "
                f"{empty or 'each class'}."
            )
        meta = {
            "classes": classes,
            "missing_classes": [name for name in spec.classes if name not in found],
            "rate": spec.rate,
            "length": spec.length,
            "placing": spec.placing,
            "preprocessing": DESCRIPTIONS[spec.prepare],
            "simulated": any(entry["simulated"] for entry in manifest["sources"]),
            "coverage": coverage,
        }
        write_dataset(output, x, pd.concat(tables, ignore_index=True), meta)
