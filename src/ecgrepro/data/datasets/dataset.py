"""The file format of every dataset, whether of windows or images: the samples, their origins, and metadata."""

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
    """A stored dataset: its samples, a table of where each came from, and its metadata.

    A sample is one signal window or one image. Open a dataset with `Dataset.open`, and write one with `write_dataset`.

    Examples:
        Write a dataset of two windows, and open it again.

        >>> import numpy as np
        >>> import pandas as pd
        >>> from ecgrepro.data.datasets.dataset import Dataset, write_dataset
        >>> table = pd.DataFrame({"subject": ["p1", "p2"], "record": ["r1", "r2"], "label": ["ill", "healthy"]})
        >>> table = table.assign(database="mine", lead="II", offset_s=0.0, rate=250.0)
        >>> write_dataset("two-windows.npz", np.zeros((2, 500), np.float32), table, {"classes": ["healthy", "ill"]})
        >>> dataset = Dataset.open("two-windows.npz")
        >>> dataset.x.shape, dataset.inputs.shape
        ((2, 500), (2, 500, 1))
        >>> dataset.y.tolist()
        [1, 0]
    """

    path: PathLike
    """The dataset's `.npz` file."""
    table: pd.DataFrame
    """One row for each sample, with the columns that `write_dataset` describes."""
    meta: dict[str, Any]
    """The metadata that was given to `write_dataset`, such as `classes` and `rate`."""

    @classmethod
    def open(cls, path: PathLike) -> "Dataset":
        """Read a dataset's table and metadata. Its samples are read when `x` is first used.

        Args:
            path: A file that `write_dataset` wrote.

        Returns:
            The dataset.

        Raises:
            UserError: If the file is damaged, is not a dataset, or was written by a newer ecgrepro.
            OSError: If the file cannot be opened.
        """
        meta, arrays = read_arrays(path, "dataset", skip=["x"])
        return cls(path, pd.DataFrame(arrays), meta)

    @cached_property
    def x(self) -> np.ndarray:
        """Return the samples, reading them on first use.

        Returns:
            Windows × time in float32, with a last axis of leads if there are several. Images are images × height ×
            width × 3 in uint8.
        """
        return read_arrays(self.path, "dataset", skip=self.table.columns)[1]["x"]

    @property
    def inputs(self) -> np.ndarray:
        """Return the samples in the shape that a network takes, with channels last.

        Returns:
            Windows × time × leads, or the images as they are in `x`.
        """
        return self.x[..., None] if self.x.ndim == 2 else self.x

    @property
    def classes(self) -> list[str]:
        """Return the names of the classes.

        Returns:
            The names, in the order in which `y` numbers them.
        """
        return self.meta["classes"]

    @property
    def has_subject_labels(self) -> bool:
        """Return whether the labels are diagnoses of patients, as opposed to classes of beats.

        Returns:
            True if all the samples of each subject have the same label.
        """
        return self.table.groupby("subject")["label"].nunique().max() == 1

    @cached_property
    def y(self) -> np.ndarray:
        """Return the class number of each sample.

        Returns:
            Indices into `classes`, with -1 for a label that is not among them.
        """
        return pd.Index(self.classes).get_indexer(self.table["label"])


def write_dataset(path: PathLike, x: np.ndarray | Spool, table: pd.DataFrame, meta: Mapping[str, Any]) -> None:
    """Write a dataset as an `.npz` file, which `Dataset.open` and `numpy.load` can read.

    The function that a `Custom` dataset names as its `maker` calls this to write its output. The file appears only
    once it is complete, and replaces any file at that path. The arguments are stored without being checked.

    Args:
        path: The file to write. Missing folders are created.
        x: The samples: windows × time in float32, or images × height × width × 3 in uint8. For data that does not fit
            in memory, pass a `Spool` from `ecgrepro.core.store.spool`.
        table: One row for each sample, in the order of `x`. The standard columns are `database`, `subject`, `record`,
            `lead`, `offset_s` (the window's start in its record, in seconds), `rate` (in Hz) and `label`. Patient-wise
            splits group the rows by `subject`. Further columns are kept. Any column that is not numeric or Boolean is
            stored as text.
        meta: Metadata that can be written as JSON. `classes` lists the class names. A study's report also reads
            `simulated` (a Boolean), and the lists `missing_classes` and `coverage`, which may be empty. A dataset of
            windows should also give `rate` (in Hz) and `length` (in samples).

    Raises:
        OSError: If the file cannot be written.

    Examples:
        >>> import numpy as np
        >>> import pandas as pd
        >>> from ecgrepro.data.datasets.dataset import Dataset, write_dataset
        >>> x = np.random.default_rng(0).normal(size=(2, 500)).astype(np.float32)
        >>> table = pd.DataFrame({"subject": ["p1", "p2"], "record": ["r1", "r2"], "label": ["healthy", "ill"]})
        >>> table = table.assign(database="mine", lead="II", offset_s=0.0, rate=250.0)
        >>> meta = {"classes": ["healthy", "ill"], "rate": 250, "length": 500}
        >>> meta |= {"simulated": True, "missing_classes": [], "coverage": []}
        >>> write_dataset("my-windows.npz", x, table, meta)
        >>> Dataset.open("my-windows.npz").classes
        ['healthy', 'ill']
    """
    columns = {name: column.to_numpy(None if column.dtype.kind in "fiub" else str) for name, column in table.items()}
    write_arrays(path, "dataset", meta, {**columns, "x": x})
