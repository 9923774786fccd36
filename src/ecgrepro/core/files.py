"""Atomic writes and digests."""

import glob
import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]


def remove(path: Path) -> None:
    """Delete a file or a whole folder, if it exists."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _swap(scratch: Path, path: Path) -> None:
    """Replace the folder `path` with `scratch`.

    A rename cannot replace a folder that has contents. The old folder is therefore moved aside, and is deleted only
    once the new one is in place.
    """
    aside = path.replace(path.with_name(f".tmp-{os.getpid()}-old~{path.name}"))
    try:
        scratch.replace(path)
    except OSError:
        aside.replace(path)
        raise
    remove(aside)


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, for a file or a folder, that becomes `path` only if the block finishes."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    for left_by_a_killed_job in path.parent.glob(f".tmp-*~{glob.escape(path.name)}"):
        remove(left_by_a_killed_job)
    # The name keeps its suffix, from which Keras and Pillow take the format.
    scratch = path.with_name(f".tmp-{os.getpid()}~{path.name}")
    try:
        yield scratch
        if scratch.is_dir() and path.exists():
            _swap(scratch, path)
        else:
            scratch.replace(path)
    except OSError as error:
        if error.filename is None or str(scratch) in str(error.filename):
            error.filename = str(path)
        raise
    finally:
        remove(scratch)


def write_bytes(path: PathLike, content: bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode())


def sha256(path: PathLike, first_bytes: int | None = None) -> str:
    with Path(path).open("rb") as file:
        if first_bytes is None:
            return hashlib.file_digest(file, "sha256").hexdigest()
        return hashlib.sha256(file.read(first_bytes)).hexdigest()


def short_digest(*parts: object) -> str:
    """Return the first 12 hexadecimal digits of a SHA-256 hash of these values as text."""
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()[:12]
