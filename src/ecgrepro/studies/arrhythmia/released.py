"""Makes a dataset from a user's copies of the two CSV files that the authors link.

Each row of those files holds 360 samples and then a class number.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.text import encoding_of
from ecgrepro.data.datasets.dataset import write_dataset
from ecgrepro.evaluation.duplicates import find_duplicates
from ecgrepro.specs import Custom

CLASSES = ("N", "S", "V", "F", "Q")  # numbered from 0 in the files
LENGTH = 360
FORMAT_HINT = (
    f"Each row must hold {LENGTH} samples and then a class from 0 to 4, separated by commas. Fetch the file again."
)


def _read(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return the windows and class names in one file, or raise a `UserError` if the file is malformed."""
    with path.open("rb") as file:
        encoding = encoding_of(file.read(4096))
    try:
        values = pd.read_csv(path, header=None, dtype=np.float32, encoding=encoding).to_numpy()
    except ValueError as error:
        raise UserError(f"{path} is not a table of numbers ({str(error).strip()[:80]}). {FORMAT_HINT}") from error
    if values.shape[1] != LENGTH + 1:
        raise UserError(f"{path} has {values.shape[1]} columns. {FORMAT_HINT}")
    if np.array_equal(values[0], np.arange(LENGTH + 1)):
        values = values[1:]  # skip the header of column numbers that pandas writes
    is_valid = np.isfinite(values).all(axis=1) & np.isin(values[:, -1], range(len(CLASSES)))
    if not is_valid.all() or not len(values):
        raise UserError(
            f"{path}, row {1 + np.append(is_valid, False).argmin()} is cut short or has no class. {FORMAT_HINT}"
        )
    return values[:, :-1], np.array(CLASSES)[values[:, -1].astype(int)]


def read_files(spec: Custom, inputs: Mapping[str, Any], output: PathLike) -> None:
    """Write the training and test files as one dataset, and mark each test window that has a copy in training.

    The samples are not preprocessed, as in the authors' code. The files do not say which patient a beat is from.
    """
    train, train_labels = _read(Path(spec.files[0]))
    test, test_labels = _read(Path(spec.files[1]))
    parts = np.repeat(["train", "test"], [len(train), len(test)])
    table = pd.DataFrame({"database": "released", "subject": "unknown", "record": parts, "lead": "MLII"})
    table = table.assign(offset_s=0.0, rate=360.0, label=np.concatenate([train_labels, test_labels]), split=parts)
    table["has_copy_in_training"] = np.concatenate([np.zeros(len(train), bool), find_duplicates(train, test) >= 0])
    classes = [name for name in CLASSES if name in table["label"].unique()]
    meta = {"classes": classes, "missing_classes": [], "coverage": [], "simulated": False}
    write_dataset(output, np.concatenate([train, test]), table, meta)
