"""The segment stage: leads to labelled windows."""

import zlib
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from ecgrepro.datasets.collect import Group, Lead, collect, downloaded
from ecgrepro.files import PathLike
from ecgrepro.signals import aami, quality, windows
from ecgrepro.signals.preparation import DESCRIPTIONS, prepare
from ecgrepro.specs import Segments


def _place(spec: Segments, lead: Lead, rate: float, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each window's first sample and label."""
    starts = windows.consecutive_starts(stretches, spec.length)
    if lead.beats is None:
        return starts, np.full(len(starts), lead.label)
    positions, classes = np.round(lead.beats[0] * rate).astype(int), lead.beats[1]
    if spec.placing == "consecutive":
        return starts, aami.predominant(positions, classes, starts, spec.length)
    starts = positions - spec.length // 2
    fits = windows.inside(stretches, starts, spec.length)
    return starts[fits], classes[fits]


def _cut(spec: Segments, lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame, int]:
    rate = spec.rate or lead.rate
    signal = windows.resample(lead.signal, lead.rate, rate)
    starts, labels = _place(
        spec, lead, rate, np.minimum((quality.clean_stretches(faults) * rate).astype(int), len(signal))
    )
    keep = np.flatnonzero(np.isin(labels, spec.classes))
    unlabelled = round((len(starts) - len(keep)) * spec.length / rate)
    if spec.pick == "random":
        keep = np.random.default_rng([spec.seed, zlib.crc32(lead.record.encode())]).permutation(keep)
    keep = np.sort(keep[: spec.per_signal])
    x = prepare(windows.cut(signal, starts[keep], spec.length), spec.prepare, rate) if len(keep) else np.zeros(0)
    rows = lead.rows(starts[keep] / rate, rate, labels[keep])
    return x, rows if spec.test_on_all_leads else rows.assign(training_only=not lead.is_standard), unlabelled


def segment_leads(spec: Segments, groups: Iterable[Group], output: PathLike) -> None:
    meta = {"rate": spec.rate, "length": spec.length, "placing": spec.placing, "prepare": spec.prepare}
    collect(groups, partial(_cut, spec), spec.classes, meta | {"preprocessing": DESCRIPTIONS[spec.prepare]}, output)


def segment(spec: Segments, manifest_path: PathLike, output: PathLike) -> None:
    segment_leads(spec, downloaded(manifest_path), output)
