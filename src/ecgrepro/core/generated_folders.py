"""Replacing a folder that we wrote, without losing what the user has put or changed in it."""

import shutil
import sys
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import remove, sha256
from ecgrepro.core.store import read_json, write_json

BACKUPS = "backups"
REPORT_FILE_LIST = ".files.json"


def _files_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.rglob("*")) if path.is_symlink() or path.is_file()]


def write_file_list(file_list: Path, files: Sequence[Path] | None = None) -> None:
    """List these files with their hashes. By default they are all those in the folder of `file_list`."""
    folder = file_list.parent
    hashes = {path.relative_to(folder).as_posix(): sha256(path) for path in files or _files_in(folder)}
    write_json(file_list, "published", {"files": hashes})


def foreign_files(file_list: Path, among: Sequence[Path] | None = None) -> list[Path]:
    """Return the files that were added to the folder of `file_list`, or changed, since that list was written."""
    folder = file_list.parent
    found = _files_in(folder) if among is None else list(filter(Path.is_file, among))
    try:
        listed = read_json(file_list, "published")["files"]
    except (OSError, UserError):
        return found
    return [
        path
        for path in found
        if path != file_list
        and not (path.is_file() and listed.get(path.relative_to(folder).as_posix()) == sha256(path))
    ]


def new_backup_folder(project: Path) -> Path:
    """Create and return backups/1, or the next number that is free, so that no backup is ever overwritten."""
    folder = next(path for number in count(1) if not (path := project / BACKUPS / str(number)).exists())
    folder.mkdir(parents=True)
    return folder


def _back_up_foreign_files(folder: Path, among: Sequence[Path] | None = None) -> None:
    """Move any files that the user added to a report's folder, or changed, to a new backup folder."""
    if foreign := foreign_files(folder / REPORT_FILE_LIST, among):
        backup = new_backup_folder(Path()) / folder.resolve().parent.name / folder.name
        for path in foreign:
            (target := backup / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, target)
        print(f"{folder} is out of date. The files in it that may be yours were moved to {backup}.", file=sys.stderr)


def clear_report(folder: Path) -> None:
    """Remove a study's report. Any file that is not as we wrote it moves to a new backup folder."""
    _back_up_foreign_files(folder)
    remove(folder)


def clear_front_page(files: Sequence[Path]) -> None:
    """Remove the front page's files, and back up any that are not as we wrote them.

    They are named one by one, because they share their folder with the studies' reports.
    """
    _back_up_foreign_files(files[0].parent, among=files)
    for path in files:
        path.unlink(missing_ok=True)
