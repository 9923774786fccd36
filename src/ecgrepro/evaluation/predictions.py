"""The table of per-sample predictions, which every model writes and from which every score is computed."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ecgrepro.core.csv_output import escape_formula
from ecgrepro.core.files import PathLike, write_bytes
from ecgrepro.core.store import check_format, reading
from ecgrepro.data.datasets.dataset import Dataset

PREDICTED_PARTS = ("validation", "test", "overlap", "extra")
EXTERNAL = "outside"  # the `part` of an estimator's predictions on its study's external test set
SAME_PERSON = "neighbour_is_same_person"  # a column that only the 1-NN baseline writes
TEXT_COLUMNS = ("part", "database", "subject", "record", "lead", "label", "predicted", "case")
# In this version of the format, a leading quote stops a spreadsheet from reading text as a formula. A file that needs
# no such quote is written as version 1.
ESCAPED_VERSION = 2


def predict_parts(
    dataset: Dataset,
    parts: Mapping[str, np.ndarray],
    probabilities_of: Callable[[np.ndarray], np.ndarray],
    network_trained_on: np.ndarray,
) -> pd.DataFrame:
    """Return a table with one row of predictions for each sample in the parts named in `PREDICTED_PARTS`.

    `probabilities_of` maps row numbers of the dataset to class probabilities. The rows in `network_trained_on` are
    marked in the column `seen_by_network`.
    """
    frames = []
    for part in PREDICTED_PARTS:
        if len(rows := np.unique(parts.get(part, ())).astype(int)):
            probabilities = probabilities_of(rows)
            frame = dataset.table.iloc[rows][["database", "subject", "record", "lead", "offset_s", "label"]].assign(
                predicted=np.array(dataset.classes)[probabilities.argmax(axis=1)],
                part=part,
                seen_by_network=np.isin(rows, network_trained_on),
                **{f"p_{name}": probabilities[:, index] for index, name in enumerate(dataset.classes)},
            )
            frames.append(frame)
    return pd.concat(frames).rename_axis("sample").reset_index()


def _escape_text(text: str) -> str:
    """Return text with a leading quote if a spreadsheet could read it as a formula.

    Text that already begins with a quote gets one more, so that the reader can remove one from every cell that has it.
    """
    return f"'{text}" if text.startswith("'") else escape_formula(text)


def write_predictions(path: PathLike, predictions: pd.DataFrame) -> None:
    """Write predictions as CSV, after a first line that gives the format's version and the table's size."""
    escaped = {}
    for column in predictions.select_dtypes(exclude=["number", "bool"]):
        texts = [text for text in predictions[column].unique() if isinstance(text, str)]
        if changes := {text: _escape_text(text) for text in texts if _escape_text(text) != text}:
            escaped[column] = predictions[column].replace(changes)
    table = predictions.assign(**escaped).to_csv(index=False, lineterminator="\n").encode()
    version = ESCAPED_VERSION if escaped else 1
    # A truncated CSV file still parses, so the first line says how long the rest is.
    write_bytes(path, f"# ecgrepro-predictions {version} bytes={len(table)}\n".encode() + table)


def read_predictions(path: PathLike) -> pd.DataFrame:
    """Read a file that `write_predictions` wrote, and check that it is complete."""
    with reading(path), Path(path).open("rb") as file:
        _, kind, version, size = file.readline().decode().split()
        check_format(path, kind, int(version), "predictions")
        if size != f"bytes={Path(path).stat().st_size - file.tell()}":
            raise ValueError("its length is not what its first line says")
        table = pd.read_csv(file, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False)
    if int(version) >= ESCAPED_VERSION:
        for column in table.select_dtypes(include="str"):
            table[column] = table[column].str.removeprefix("'")
    return table


def classes_of(predictions: pd.DataFrame) -> list[str]:
    """Return the class names, in the order of the `p_<class>` columns."""
    return [name[2:] for name in predictions.columns if name.startswith("p_")]
