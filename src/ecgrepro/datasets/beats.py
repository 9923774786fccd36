"""A dataset of described beats, at the reference positions or where the detector finds them."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from ecgrepro.datasets.collect import Lead, collect, downloaded
from ecgrepro.files import PathLike
from ecgrepro.signals import aami, beat_features, quality
from ecgrepro.signals.beats import BeatStream, match
from ecgrepro.specs import Custom

NO_BEAT = "none"  # the truth of a false detection, and the prediction for a missed beat


def _at_reference(lead: Lead) -> tuple[np.ndarray, pd.DataFrame]:
    assert lead.beats is not None
    times, classes = (values[lead.beats[0] < len(lead.signal) / lead.rate - 0.02] for values in lead.beats)
    _, x = BeatStream(lead.rate, times).push(lead.signal, last=True)
    return x, lead.rows(times, beat_features.RATE, classes).assign(training_only=not lead.is_standard)


def _detected(lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame]:
    times, x = BeatStream(lead.rate).push(lead.signal, last=True)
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


def _cut(detect: bool, lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame, int]:
    # Annotated beats are kept even in faulty seconds, as in the published figures that these are set beside.
    return *(_detected(lead, faults) if detect else _at_reference(lead)), 0


def describe_beats(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    meta = {
        "rate": beat_features.RATE,
        "length": beat_features.LENGTH,
        "placing": "detected",
        "prepare": "beat_features",
        "preprocessing": "one vector a beat, from ecgrepro.signals.beats.BeatStream; any gain and polarity",
    }
    collect(downloaded(inputs["manifest"]), partial(_cut, spec.options["detect"]), list(aami.SYMBOLS), meta, output)
