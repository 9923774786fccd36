"""Reading the records that a download manifest lists."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from ecgrepro.core.errors import RecordError, UserError
from ecgrepro.core.files import sha256


def read_leads(cache: Path, record: Mapping[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    """Check a record's files against the manifest, then yield each lead's name and samples in mV (NaN if missing)."""
    for file in record["files"]:
        path = cache / file["path"]
        if not path.exists() or sha256(path, file["leading_bytes"]) != file["sha256"]:
            raise UserError(
                f"{path} was removed or changed after its download. Run the same command to fetch it again."
            )
    stem = cache / record["stem"]
    try:
        read = wfdb.rdrecord(str(stem), sampto=record["samples"], channels=record["channels"], return_res=32)
    except (ValueError, IndexError, KeyError) as error:
        raise RecordError(f"{stem.name}.hea does not match its signal file ({error}).") from error
    yield from zip(read.sig_name, np.ascontiguousarray(read.p_signal.T), strict=True)


def read_annotations(cache: Path, record: Mapping[str, Any]) -> wfdb.Annotation:
    stem = cache / record["stem"]
    try:
        return wfdb.rdann(str(stem), "atr")
    except (ValueError, IndexError) as error:
        raise RecordError(f"{stem.name}.atr is not a WFDB annotation file ({error}).") from error


def read_beats(cache: Path, record: Mapping[str, Any]) -> tuple[np.ndarray, list[str]]:
    """Return the times in seconds and the symbols of the database's own annotations."""
    annotations = read_annotations(cache, record)
    return annotations.sample / record["rate"], annotations.symbol
