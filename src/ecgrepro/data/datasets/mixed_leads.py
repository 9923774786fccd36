"""Augmenting a dataset with copies of its windows that imitate other leads and devices, for training only."""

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


def _augment(first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return windows projected on a random direction in the plane of two leads, slowed a little, with white noise."""
    count, length = first.shape
    angle, single_lead = rng.uniform(0, 2 * np.pi, (count, 1)), (first == second).all(axis=1, keepdims=True)
    x = np.where(single_lead, np.sign(np.cos(angle)) * first, np.cos(angle) * first + np.sin(angle) * second)
    positions = np.arange(length) * rng.uniform(0.88, 1, (count, 1))
    below = positions.astype(int)
    left, right = (np.take_along_axis(x, np.minimum(below + step, length - 1), axis=1) for step in (0, 1))
    x = left + (positions - below) * (right - left)
    return x + rng.normal(size=x.shape) * rng.uniform(0, 0.15, (count, 1)) * x.std(axis=1, keepdims=True)


def add_views(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Write a dataset with augmented copies of its windows added and marked `training_only`.

    Every class gets about the same number of copies, so each window of a rare class gets several.
    """
    segments, rng = Dataset.open(inputs["segments"]), np.random.default_rng(spec.options["seed"])
    table, indices, class_sizes = segments.table, np.arange(len(segments.table)), np.bincount(segments.y)
    simultaneous = pd.Series(indices).groupby([table[name] for name in ("subject", "record", "offset_s")])
    other_lead = (simultaneous.transform("min") + simultaneous.transform("max")).to_numpy() - indices
    rows = np.repeat(
        indices, spec.options["copies"] * np.round(class_sizes.max() / class_sizes).astype(int)[segments.y]
    )
    with spool(output, segments.x.shape[1:], np.float32) as x:
        x.append(segments.x)
        for batch in np.array_split(rows, 1 + len(rows) // BATCH):
            augmented = _augment(segments.x[batch], segments.x[other_lead[batch]], rng)
            x.append(_prepared(augmented, segments))
        copies = table.iloc[rows].assign(training_only=True)
        write_dataset(output, x, pd.concat([table, copies], ignore_index=True), segments.meta)
