"""Datasets with one feature vector per beat, at the annotated beat positions or where a detector finds the beats."""

import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike
from ecgrepro.data.datasets.collect import Lead, collect, downloaded_sources
from ecgrepro.inference.rhythm.beat_tracker import features_of_beats
from ecgrepro.models.rhythm.annotated import AnnotatedLead, read_annotated
from ecgrepro.models.rhythm.datasets import BEAT_META, augmented_copies
from ecgrepro.signals import aami, beat_features, quality
from ecgrepro.signals.aami import NO_BEAT, match
from ecgrepro.signals.beats import beat_times
from ecgrepro.specs import Custom


def _detected(lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame]:
    """Detect a lead's beats, and return their features and their labelled rows."""
    times = beat_times(lead.signal, lead.rate)
    x = features_of_beats(lead.signal, lead.rate, times)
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
    """Write a dataset of the beats that SleepECG's detector finds. That detector was not trained on any patient."""

    def cut(lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame, int]:
        return *_detected(lead, faults), 0

    collect(downloaded_sources(inputs["manifest"]), cut, list(aami.SYMBOLS), BEAT_META, output)


def reference_in_context(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Write a dataset of every annotated beat, plus augmented copies of the records that may be trained on."""
    (sources, noise), options = read_annotated(inputs["manifest"]), spec.options

    def cut(lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame, int]:
        assert isinstance(lead, AnnotatedLead)
        rng = np.random.default_rng([options["seed"], zlib.crc32(f"{lead.record}/{lead.name}".encode())])
        copies = augmented_copies(lead, (lead.seconds / 75 * (lead.record in options["varied"]), 60), noise, rng)
        features, tables = [], []
        for version, start in ((lead, 0.0), *((copy.lead, copy.start) for copy in copies)):
            assert version.beats is not None
            places = np.minimum(version.beats[0] * version.rate, len(version.signal)).astype(int)
            times, classes = (
                values[np.isfinite(np.append(version.signal, np.nan)[places])] for values in version.beats
            )
            features.append(features_of_beats(version.signal, version.rate, times))
            training_only = version is not lead or not lead.is_standard
            tables.append(lead.rows(start + times, beat_features.RATE, classes).assign(training_only=training_only))
        return np.concatenate(features), pd.concat(table for table in tables if len(table)), 0

    collect(sources, cut, list(aami.SYMBOLS), BEAT_META, output)
