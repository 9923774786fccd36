"""A segment set with copies of its windows as other leads or recorders might see them. No copy is tested on."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike
from ecgrepro.core.store import spool
from ecgrepro.data.datasets.dataset import Dataset, write_dataset
from ecgrepro.signals.preparation import prepare
from ecgrepro.specs import Custom

BATCH = 5000


def _prepared(windows: np.ndarray, segments: Dataset) -> np.ndarray:
    return prepare(windows, segments.meta["prepare"], segments.meta["rate"])


def _viewed(first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From any direction in the plane of two leads, a little slower, and with some hiss."""
    count, length = first.shape
    angle, alone = rng.uniform(0, 2 * np.pi, (count, 1)), (first == second).all(axis=1, keepdims=True)
    x = np.where(alone, np.sign(np.cos(angle)) * first, np.cos(angle) * first + np.sin(angle) * second)
    places = np.arange(length) * rng.uniform(0.88, 1, (count, 1))
    below = places.astype(int)
    left, right = (np.take_along_axis(x, np.minimum(below + step, length - 1), axis=1) for step in (0, 1))
    x = left + (places - below) * (right - left)
    return x + rng.normal(size=x.shape) * rng.uniform(0, 0.15, (count, 1)) * x.std(axis=1, keepdims=True)


def add_views(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Every class gets about as many copies, so a rare class's windows get several each."""
    segments, rng = Dataset.open(inputs["segments"]), np.random.default_rng(spec.options["seed"])
    table, own, sizes = segments.table, np.arange(len(segments.table)), np.bincount(segments.y)
    moment = pd.Series(own).groupby([table[name] for name in ("subject", "record", "offset_s")])
    other_lead = (moment.transform("min") + moment.transform("max")).to_numpy() - own
    rows = np.repeat(own, spec.options["copies"] * np.round(sizes.max() / sizes).astype(int)[segments.y])
    with spool(output, segments.x.shape[1:], np.float32) as x:
        x.append(segments.x)
        for batch in np.array_split(rows, 1 + len(rows) // BATCH):
            views = _viewed(segments.x[batch], segments.x[other_lead[batch]], rng)
            x.append(_prepared(views, segments))
        copies = table.iloc[rows].assign(training_only=True)
        write_dataset(output, x, pd.concat([table, copies], ignore_index=True), segments.meta)
