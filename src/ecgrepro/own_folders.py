"""Replacing a folder that we wrote, without losing what the user has put or changed in it."""

import shutil
import sys
from itertools import count
from pathlib import Path

from ecgrepro.errors import UserError
from ecgrepro.files import remove, sha256
from ecgrepro.store import read_json, write_json

BACKUPS = "backups"
REPORT_FILE_LIST = ".files.json"


def write_file_list(file_list: Path) -> None:
    """List every file in the folder of `file_list`, with its hash."""
    folder = file_list.parent
    files = {path.relative_to(folder).as_posix(): sha256(path) for path in sorted(folder.rglob("*")) if path.is_file()}
    write_json(file_list, "published", {"files": files})


def foreign_files(file_list: Path) -> list[Path]:
    """Return the files that were added to the folder of `file_list`, or changed, since that list was written."""
    folder = file_list.parent
    found = [path for path in sorted(folder.rglob("*")) if path.is_symlink() or path.is_file()]
    try:
        listed = read_json(file_list, "published")["files"]
    except (OSError, UserError):
        return found
    found.remove(file_list)
    return [
        path for path in found if not path.is_file() or listed.get(path.relative_to(folder).as_posix()) != sha256(path)
    ]


def new_backup_folder(project: Path) -> Path:
    """Create and return backups/1, or the next number that is free, so that no backup is ever overwritten."""
    folder = next(path for number in count(1) if not (path := project / BACKUPS / str(number)).exists())
    folder.mkdir(parents=True)
    return folder


def clear_report(folder: Path) -> None:
    """Remove a study's report. Any file that is not as we wrote it moves to a new backup folder."""
    if foreign := foreign_files(folder / REPORT_FILE_LIST):
        backup = new_backup_folder(Path()) / folder.parent.name / folder.name
        for path in foreign:
            (target := backup / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, target)
        print(f"{folder} is out of date. The files in it that may be yours were moved to {backup}.", file=sys.stderr)
    remove(folder)
