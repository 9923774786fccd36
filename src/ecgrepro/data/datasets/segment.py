"""The segment stage, which cuts leads into labelled windows."""

import math
import zlib
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike
from ecgrepro.data.datasets.collect import Lead, SourceRecords, collect, downloaded_sources
from ecgrepro.signals import aami, quality, windows
from ecgrepro.signals.pan_tompkins import detect_beats
from ecgrepro.signals.preparation import DESCRIPTIONS, prepare
from ecgrepro.specs import Segments


def _detected_beats(signal: np.ndarray, rate: float, stretches: np.ndarray) -> np.ndarray:
    """Return the sample positions of the beats detected in each clean stretch that is longer than 3 s."""
    found = [start + detect_beats(signal[start:end], rate) for start, end in stretches if end - start > 3 * rate]
    return np.concatenate([np.zeros(0, int), *found])


def _place_windows(
    spec: Segments, lead: Lead, signal: np.ndarray, rate: float, stretches: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the first sample and the label of each window."""
    if lead.intervals is not None:
        by_interval = [
            windows.consecutive_starts(
                stretches.clip(math.ceil(start * rate), int(min(end * rate, len(signal)))), spec.length
            )
            for start, end, _ in lead.intervals
        ]
        labels = np.repeat([label for *_, label in lead.intervals], list(map(len, by_interval)))
        return np.concatenate([np.zeros(0, int), *by_interval]), labels
    starts = windows.consecutive_starts(stretches, spec.length)
    if lead.beats is not None:
        positions = np.round(lead.beats[0] * rate).astype(int)
        classes = lead.beats[1]
    elif spec.placing == "beat":
        positions = _detected_beats(signal, rate, stretches)
        classes = np.full(len(positions), lead.label)
    else:
        return starts, np.full(len(starts), lead.label)
    if spec.placing == "consecutive":
        return starts, aami.predominant(positions, classes, starts, spec.length)
    starts = positions - spec.length // 2
    fits = windows.inside(stretches, starts, spec.length)
    return starts[fits], classes[fits]


def _cut(spec: Segments, lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame, int]:
    """Return a lead's prepared windows, their table rows, and the seconds left out for lack of a wanted label."""
    rate = spec.rate or lead.rate
    signal = windows.resample(lead.signal, lead.rate, rate, spec.interpolation)
    stretches = np.minimum((quality.clean_stretches(faults) * rate).astype(int), len(signal))
    if not spec.quality_test and np.isfinite(lead.signal).all():
        # Use the whole signal, including any fraction of a second at its end.
        stretches = np.array([[0, len(signal)]])
    starts, labels = _place_windows(spec, lead, signal, rate, stretches)
    keep = np.flatnonzero(np.isin(labels, spec.classes))
    unlabelled = round((len(starts) - len(keep)) * spec.length / rate)
    if spec.pick == "random":
        keep = np.random.default_rng([spec.seed, zlib.crc32(lead.record.encode())]).permutation(keep)
    keep = np.sort(keep[: spec.per_signal])
    x = np.zeros(0)
    if len(keep):
        further = (windows.resample(one, lead.rate, rate, spec.interpolation) for one in lead.further_signals)
        leads = [prepare(windows.cut(one, starts[keep], spec.length), spec.prepare, rate) for one in (signal, *further)]
        x = np.stack(leads, axis=-1) if lead.further_signals else leads[0]
    rows = lead.rows(starts[keep] / rate, rate, labels[keep])
    return x, rows if spec.test_on_all_leads else rows.assign(training_only=not lead.is_standard), unlabelled


def segment_leads(
    spec: Segments, sources: Iterable[SourceRecords[Lead]], output: PathLike, channels: Sequence[str] = ()
) -> None:
    """Cut the leads of these sources into windows, and write them to `output` as one dataset.

    `channels` names the leads that a model must be given, in order, if it cannot take just any lead.
    """
    meta = {"rate": spec.rate, "length": spec.length, "placing": spec.placing, "prepare": spec.prepare}
    described = (
        meta | {"preprocessing": DESCRIPTIONS[spec.prepare]} | ({"channels": list(channels)} if channels else {})
    )
    collect(sources, partial(_cut, spec), spec.classes, described, output, spec.quality_test)


def segment(spec: Segments, manifest_path: PathLike, output: PathLike) -> None:
    """Cut the records in a download manifest into windows, and write them to `output` as one dataset."""
    segment_leads(spec, downloaded_sources(manifest_path, aami.CLASS_OF | spec.symbols), output)
