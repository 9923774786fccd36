"""The file format of evidence: notes, tables and arrays in one .npz file, which is then compressed with xz."""

import json
import lzma
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike, atomic, short_digest
from ecgrepro.core.store import read_arrays, write_arrays


@dataclass(frozen=True)
class Piece:
    """The contents of one evidence file: JSON notes, and named tables and arrays."""

    notes: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)


def _encode_column(key: str, column: pd.Series) -> dict[str, np.ndarray]:
    """Return a table's column as arrays that compress well.

    Text becomes category codes. Integers become the differences between neighbours, which are nearly all equal.
    """
    if column.dtype.kind in "fb":
        return {f"{key}/values": column.to_numpy()}
    if column.dtype.kind in "iu":
        return {f"{key}/steps": np.diff(column.to_numpy(np.int64), prepend=0).astype(np.int32)}
    codes, names = pd.factorize(column.astype(str))
    return {f"{key}/codes": codes.astype(np.min_scalar_type(len(names))), f"{key}/names": names.to_numpy(str)}


def _decode_column(key: str, arrays: dict[str, np.ndarray]) -> Any:
    """Remove a column's arrays from `arrays`, and return the column that `_encode_column` made them from."""
    if f"{key}/values" in arrays:
        return arrays.pop(f"{key}/values")
    if f"{key}/steps" in arrays:
        return arrays.pop(f"{key}/steps").cumsum(dtype=np.int64)
    return pd.array(arrays.pop(f"{key}/names"), "str").take(arrays.pop(f"{key}/codes").astype(int))


def write_piece(path: PathLike, piece: Piece) -> None:
    arrays = dict(piece.arrays)
    for name, table in piece.tables.items():
        for index, column in enumerate(table):
            arrays |= _encode_column(f"tables/{name}/{index}", table[column])
    columns = {name: list(table) for name, table in piece.tables.items()}
    with atomic(path) as scratch:
        write_arrays(scratch, "evidence", {"notes": piece.notes, "columns": columns}, arrays)
        scratch.write_bytes(lzma.compress(scratch.read_bytes()))


def read_piece(path: Path) -> Piece:
    try:
        content = lzma.decompress(path.read_bytes())
    except lzma.LZMAError as error:
        raise UserError(f"{path} is truncated or damaged ({error}). Delete it, and pull or run it again.") from error
    meta, arrays = read_arrays(path, "evidence", content=content)
    tables = {
        name: pd.DataFrame({column: _decode_column(f"tables/{name}/{at}", arrays) for at, column in enumerate(columns)})
        for name, columns in meta["columns"].items()
    }
    return Piece(meta["notes"], tables, arrays)


def dataset_digest(spec: Any, table: pd.DataFrame, files: list[Any]) -> str:
    """Return a digest of a dataset's spec, its source files, and each sample's subject, record and label.

    The signal values are left out, because their rounding differs between machines.
    """
    columns = (pd.factorize(table[name]) for name in ("subject", "record", "label"))
    samples = ((codes.astype("<i8").tobytes().hex(), list(names)) for codes, names in columns)
    return short_digest(json.dumps(without_absolute_paths([spec, files]), sort_keys=True), *samples)


def without_absolute_paths(value: Any) -> Any:
    """Return `value` with each absolute path cut to its last component, since evidence is shared with other people."""
    if isinstance(value, dict):
        return {key: without_absolute_paths(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [without_absolute_paths(inner) for inner in value]
    if isinstance(value, str) and value.startswith(("/", "file:/")):
        return Path(value).name
    return value
