"""The one file format for segments, noisy segments and images: samples, where each came from, and notes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike
from ecgrepro.core.store import Spool, read_arrays, write_arrays

COLUMNS = ("database", "subject", "record", "lead", "offset_s", "rate", "label")


@dataclass(frozen=True)
class Dataset:
    path: PathLike
    table: pd.DataFrame  # COLUMNS, one row a sample
    meta: dict[str, Any]

    @classmethod
    def open(cls, path: PathLike) -> "Dataset":
        meta, arrays = read_arrays(path, "dataset", skip=["x"])
        return cls(path, pd.DataFrame(arrays), meta)

    @cached_property
    def x(self) -> np.ndarray:
        """Windows × samples in float32, or images × height × width × 3 in uint8. Read on first use."""
        return read_arrays(self.path, "dataset", skip=self.table.columns)[1]["x"]

    @property
    def inputs(self) -> np.ndarray:
        """`x` as a network takes it, channels last."""
        return self.x[..., None] if self.x.ndim == 2 else self.x

    @property
    def classes(self) -> list[str]:
        return self.meta["classes"]

    @property
    def has_subject_labels(self) -> bool:
        """A label is a diagnosis of the person, not of the beat."""
        return self.table.groupby("subject")["label"].nunique().max() == 1

    @cached_property
    def y(self) -> np.ndarray:
        return pd.Index(self.classes).get_indexer(self.table["label"])


def write_dataset(path: PathLike, x: np.ndarray | Spool, table: pd.DataFrame, meta: Mapping[str, Any]) -> None:
    columns = {name: column.to_numpy(None if column.dtype.kind in "fiub" else str) for name, column in table.items()}
    write_arrays(path, "dataset", meta, {**columns, "x": x})
