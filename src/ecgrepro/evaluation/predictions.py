"""Per-sample predictions: the one format that every model writes and every table is computed from."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ecgrepro.datasets.dataset import Dataset
from ecgrepro.files import PathLike, atomic
from ecgrepro.store import VERSION, check_format, reading

PREDICTED_PARTS = ("validation", "test", "overlap")
TEXT_COLUMNS = ("part", "database", "subject", "record", "lead", "label", "predicted")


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


def write_predictions(path: PathLike, predictions: pd.DataFrame) -> None:
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        # The row count shows up a file that was cut between two lines.
        file.write(f"# ecgrepro-predictions {VERSION} rows={len(predictions)}\n")
        predictions.to_csv(file, index=False, lineterminator="\n")


def read_predictions(path: PathLike) -> pd.DataFrame:
    with reading(path), Path(path).open(encoding="utf-8") as file:
        _, kind, version, rows = file.readline().split()
        check_format(path, kind, int(version), "predictions")
        predictions = pd.read_csv(file, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False)
        if rows != f"rows={len(predictions)}":
            raise ValueError(f"its first line says {rows}, but it has {len(predictions)}")
        return predictions.astype({name: float for name in predictions.columns if name.startswith("p_")})


def classes_of(predictions: pd.DataFrame) -> list[str]:
    return [name[2:] for name in predictions.columns if name.startswith("p_")]
