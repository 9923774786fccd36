"""Per-sample predictions: the one format that every model writes and every table is computed from."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ecgrepro.core.csv_output import as_text
from ecgrepro.core.files import PathLike, write_bytes
from ecgrepro.core.store import check_format, reading
from ecgrepro.data.datasets.dataset import Dataset

PREDICTED_PARTS = ("validation", "test", "overlap", "extra")
OUTSIDE = "outside"  # the part of an estimator's rows that are of its study's set from new recorders
SAME_PERSON = "neighbour_is_same_person"  # a column of the baseline's
TEXT_COLUMNS = ("part", "database", "subject", "record", "lead", "label", "predicted", "case")
# In this version a leading quote guards against spreadsheets. A file that needs no guard is written as version 1.
GUARDED_VERSION = 2


def predict_parts(
    dataset: Dataset,
    parts: Mapping[str, np.ndarray],
    probabilities_of: Callable[[np.ndarray], np.ndarray],
    network_trained_on: np.ndarray,
) -> pd.DataFrame:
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


def _guarded(text: str) -> str:
    """Text that begins with a quote gets one more, so that reading can take one off every cell that has it."""
    return f"'{text}" if text.startswith("'") else as_text(text)


def write_predictions(path: PathLike, predictions: pd.DataFrame) -> None:
    guarded = {}
    for column in predictions.select_dtypes(exclude=["number", "bool"]):
        texts = [text for text in predictions[column].unique() if isinstance(text, str)]
        if changes := {text: _guarded(text) for text in texts if _guarded(text) != text}:
            guarded[column] = predictions[column].replace(changes)
    table = predictions.assign(**guarded).to_csv(index=False, lineterminator="\n").encode()
    version = GUARDED_VERSION if guarded else 1
    # A cut CSV file still parses, so the first line says how long the rest is.
    write_bytes(path, f"# ecgrepro-predictions {version} bytes={len(table)}\n".encode() + table)


def read_predictions(path: PathLike) -> pd.DataFrame:
    with reading(path), Path(path).open("rb") as file:
        _, kind, version, size = file.readline().decode().split()
        check_format(path, kind, int(version), "predictions")
        if size != f"bytes={Path(path).stat().st_size - file.tell()}":
            raise ValueError("its length is not what its first line says")
        table = pd.read_csv(file, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False)
    if int(version) >= GUARDED_VERSION:
        for column in table.select_dtypes(include="str"):
            table[column] = table[column].str.removeprefix("'")
    return table


def classes_of(predictions: pd.DataFrame) -> list[str]:
    return [name[2:] for name in predictions.columns if name.startswith("p_")]
