"""Writing to a path that a user names, which may be a pipe or a link, without ever overwriting their own files."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import atomic, sha256, short_digest, write_text

# This folder lies beside a user's outputs, and holds the hash of each as we wrote it. None of our output formats has
# room for such a hash.
OUTPUT_HASHES = ".ecgrepro-outputs"


def is_stream(path: Path) -> bool:
    """Return whether a path is a pipe, a device or an open descriptor.

    A descriptor such as /dev/stdout counts even where it is redirected to a file.
    """
    if not path.exists() or path.is_dir():
        return False
    while path.is_symlink():
        if re.fullmatch(r"/proc/\d+/fd|/dev/fd", str(path.parent.resolve())):
            return True
        path = path.parent / path.readlink()
    return not path.is_file()


def _hash_file(output: Path) -> Path:
    """Return where an output's hash is kept. Its name is a digest, since the output's name may be a patient's."""
    target = Path(os.path.realpath(output))
    return target.parent / OUTPUT_HASHES / short_digest(os.fsencode(target.name))


def is_our_output(path: Path) -> bool:
    """Return whether ecgrepro wrote this file, and nobody has changed it since."""
    noted = _hash_file(path)
    return noted.is_file() and noted.read_bytes() == sha256(path).encode()


def check_destination(path: Path) -> None:
    """Raise an error if a path is a folder, is read-only, or holds anything but an unchanged output of ours."""
    if path.is_dir():
        raise UserError(f"{path} is a folder. Name a file.")
    if is_stream(path) or not path.exists():
        return
    if path.stat().st_size and not is_our_output(path):
        raise UserError(
            f"{path} has been edited, or was not written by this ecgrepro, and would be overwritten. Name another "
            "file, or delete that one."
        )
    if not os.access(path, os.W_OK):
        raise UserError(f"{path} is read-only. Name another file, or change its permissions.")


@contextmanager
def open_destination(path: Path) -> Iterator[BinaryIO]:
    """Open a user's output path for writing in binary.

    A stream is written directly. A file changes only if the block finishes, and keeps its links, owner and mode.
    """
    check_destination(path)
    if is_stream(path):
        with path.open("ab") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    with atomic(target) as scratch:
        with scratch.open("wb") as file:
            if target.exists():
                shutil.copymode(target, scratch)
                with suppress(PermissionError):
                    os.chown(scratch, target.stat().st_uid, target.stat().st_gid)
            yield file
        # Check again, since the user may have edited the file while a long recording was processed.
        check_destination(path)
        if target.exists() and target.stat().st_nlink > 1:
            # Renaming a new file over it would leave its other names with the old content.
            shutil.copyfile(scratch, target)
            scratch.unlink()
            scratch.hardlink_to(target)
    # The output is complete even if this fails. Without its hash, a later run only refuses to overwrite it.
    with suppress(OSError):
        write_text(_hash_file(target), sha256(target))


def write_destination(path: Path, content: bytes) -> None:
    with open_destination(path) as file:
        file.write(content)


def _exchange_contents(folder: Path, new: Path, old: Path) -> None:
    """Move what `folder` holds to `old`, and what `new` holds into it. If a move fails, undo those before it."""
    moves = [(path, old / path.name) for path in folder.iterdir()]
    moves += [(path, folder / path.name) for path in new.iterdir()]
    with ExitStack() as undo:
        for source, target in moves:
            shutil.move(source, target)
            undo.callback(shutil.move, target, source)
        undo.pop_all()


@contextmanager
def replacing_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty scratch folder, whose contents replace those of `folder` if the block finishes.

    The folder itself stays, since a shell may be in it.
    """
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is not a folder. Name a new one.")
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".tmp-", dir=folder.parent) as scratch:
        (new := Path(scratch, "new")).mkdir()
        (old := Path(scratch, "old")).mkdir()
        yield new
        folder.mkdir(exist_ok=True)
        _exchange_contents(folder, new, old)
