"""Versioned JSON and array files. Each names its kind and version, so that a later release can open it."""

import io
import json
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike, atomic, write_text

# The newest version of each kind of file that has had more than one.
VERSIONS = {"predictions": 2, "summary": 2, "study": 2}


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Turn the many errors that parsing a truncated or corrupt file can raise into one `UserError`."""
    try:
        yield
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError, TypeError) as error:
        raise UserError(
            f"{path} is truncated or damaged ({error}). Delete it and run the workflow again to rebuild it."
        ) from error


def check_format(path: PathLike, found_kind: str, version: int, kind: str) -> None:
    """Raise an error if a file is not of this `kind`, or was written in a newer version of the format."""
    if found_kind != f"ecgrepro-{kind}":
        raise UserError(f"{path} is an {found_kind} file, but an ecgrepro-{kind} file is needed. Check the path.")
    if version > VERSIONS.get(kind, 1):
        raise UserError(f"{path} has format version {version}, from a newer ecgrepro. Upgrade ecgrepro to read it.")


def _to_versioned_json(kind: str, content: Mapping[str, Any]) -> str:
    """Return the content as JSON text, with its kind and format version added."""
    return json.dumps({"format": f"ecgrepro-{kind}", "version": VERSIONS.get(kind, 1), **content}, indent=1) + "\n"


def _from_versioned_json(path: PathLike, kind: str, text: str) -> dict[str, Any]:
    """Parse JSON text, check its kind and format version, and return the rest of its content."""
    content = json.loads(text)
    check_format(path, content.pop("format"), content.pop("version"), kind)
    return content


def write_json(path: PathLike, kind: str, content: Mapping[str, Any]) -> None:
    write_text(path, _to_versioned_json(kind, content))


def read_json(path: PathLike, kind: str) -> dict[str, Any]:
    with reading(path):
        return _from_versioned_json(path, kind, Path(path).read_text(encoding="utf-8"))


class Spool:
    """An array that grows on disk, so that a database never has to fit in memory."""

    def __init__(self, file: IO[bytes], row_shape: tuple[int, ...], dtype: type) -> None:
        self._file, self._row_shape, self._dtype, self._rows = file, row_shape, np.dtype(dtype), 0

    def append(self, rows: np.ndarray) -> None:
        self._file.write(np.ascontiguousarray(rows, self._dtype).reshape(len(rows), *self._row_shape).data)
        self._rows += len(rows)

    def write_npy(self, target: IO[bytes]) -> None:
        """Write all the rows so far to `target` in NumPy's .npy format."""
        header = {"descr": self._dtype.str, "fortran_order": False, "shape": (self._rows, *self._row_shape)}
        np.lib.format.write_array_header_1_0(target, header)
        self._file.seek(0)
        shutil.copyfileobj(self._file, target)


@contextmanager
def spool(beside: PathLike, row_shape: tuple[int, ...], dtype: type) -> Iterator[Spool]:
    """Yield an empty `Spool`, kept in a temporary file in the same folder as the path `beside`."""
    # The file lies beside the output, because a cluster's /tmp is often small or held in memory.
    Path(beside).parent.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryFile(dir=Path(beside).parent) as file:
            yield Spool(file, row_shape, dtype)
    except OSError as error:
        error.filename = error.filename or str(beside)
        raise


def write_arrays(path: PathLike, kind: str, meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray | Spool]) -> None:
    """Write an .npz that `numpy.load` opens. It holds no timestamp: equal content gives equal bytes."""
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, array in {"meta": np.array(_to_versioned_json(kind, meta)), **arrays}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                if isinstance(array, Spool):
                    array.write_npy(member)
                else:
                    np.lib.format.write_array(member, array, allow_pickle=False)


def read_arrays(
    path: PathLike, kind: str, skip: Iterable[str] = (), content: bytes | None = None
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the metadata and arrays of a file that `write_arrays` wrote, without the arrays named in `skip`.

    For a compressed file, pass its decompressed bytes as `content`. They are read in place of the file.
    """
    with (
        reading(path),
        Path(path).open("rb") if content is None else io.BytesIO(content) as file,
        np.lib.npyio.NpzFile(file) as archive,
    ):
        meta = _from_versioned_json(path, kind, str(archive["meta"]))
        return meta, {name: archive[name] for name in archive.files if name not in {"meta", *skip}}
