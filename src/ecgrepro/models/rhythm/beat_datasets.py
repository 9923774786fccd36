"""A dataset of described beats, at the reference positions or where the detector finds them."""

import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike
from ecgrepro.data.datasets.collect import Lead, collect, downloaded
from ecgrepro.inference.rhythm.beat_ledger import describe_at
from ecgrepro.models.rhythm.annotated import Annotated, read_annotated
from ecgrepro.models.rhythm.datasets import BEAT_META, takes_of
from ecgrepro.signals import aami, beat_features, quality
from ecgrepro.signals.aami import NO_BEAT, match
from ecgrepro.signals.beats import beat_times
from ecgrepro.specs import Custom


def _detected(lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame]:
    times = beat_times(lead.signal, lead.rate)
    x = describe_at(lead.signal, lead.rate, times)
    if lead.beats is None:
        clean = np.append(faults == quality.GOOD, False)[np.minimum(times.astype(int), len(faults))]
        return x[clean], lead.rows(times[clean], beat_features.RATE, np.full(clean.sum(), lead.label)).assign(
            missed=False
        )
    reference, classes = (values[lead.beats[0] < len(lead.signal) / lead.rate] for values in lead.beats)
    matched = match(times, reference)
    # A missed beat keeps a row, with no features, so that it counts against sensitivity.
    missed = np.setdiff1d(np.arange(len(reference)), matched)
    labels = np.concatenate([np.append(classes, NO_BEAT)[matched], classes[missed]])
    rows = lead.rows(np.concatenate([times, reference[missed]]), beat_features.RATE, labels)
    return np.pad(x, ((0, len(missed)), (0, 0))), rows.assign(missed=np.arange(len(rows)) >= len(times))


def detected_in_context(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """By SleepECG's detector, which has learned from nobody."""

    def cut(lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame, int]:
        return *_detected(lead, faults), 0

    collect(downloaded(inputs["manifest"]), cut, list(aami.SYMBOLS), BEAT_META, output)


def reference_in_context(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Every annotated beat, and varied takes of the records that may be trained on."""
    (sources, noise), options = read_annotated(inputs["manifest"]), spec.options

    def cut(lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame, int]:
        assert isinstance(lead, Annotated)
        rng = np.random.default_rng([options["seed"], zlib.crc32(f"{lead.record}/{lead.name}".encode())])
        takes = takes_of(lead, (lead.seconds / 75 * (lead.record in options["varied"]), 60), noise, rng)
        features, tables = [], []
        for own, start in ((lead, 0.0), *((take.lead, take.start) for take in takes)):
            assert own.beats is not None
            places = np.minimum(own.beats[0] * own.rate, len(own.signal)).astype(int)
            times, classes = (values[np.isfinite(np.append(own.signal, np.nan)[places])] for values in own.beats)
            features.append(describe_at(own.signal, own.rate, times))
            spare = own is not lead or not lead.is_standard
            tables.append(lead.rows(start + times, beat_features.RATE, classes).assign(training_only=spare))
        return np.concatenate(features), pd.concat(table for table in tables if len(table)), 0

    collect(sources, cut, list(aami.SYMBOLS), BEAT_META, output)
