"""Recording which of the user's files a job really ran, so that an edit to any of them reruns the job.

Reading the source cannot find a module that is reached through `sys.path.insert`, an editable install or
`importlib`. So a job notes each file as Python runs it, much as a C compiler writes a dependency file. The next run
compares those notes with the files, and gives the job a new `revision` parameter if one has changed.
"""

import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike, short_digest
from ecgrepro.core.layout import is_users_code
from ecgrepro.core.store import read_json, write_json
from ecgrepro.runner.fingerprint import file_fingerprint

Imports = Mapping[str, str]  # the fingerprint of each file, by its path


def _current_fingerprints(files: Imports) -> dict[str, str]:
    return {name: file_fingerprint(Path(name).resolve()) if Path(name).is_file() else "missing" for name in files}


def are_unchanged(files: Imports) -> bool:
    return _current_fingerprints(files) == files


def _read(record: PathLike) -> tuple[str, dict[str, str]]:
    """Return the revision and the files in a job's record. A missing or damaged record lists no files."""
    try:
        content = read_json(record, "imports")
    except FileNotFoundError:
        return "", {}
    except UserError:
        return "damaged", {}
    return content["revision"], content["files"]


def current_revision(record: PathLike) -> str:
    """Return the revision that the job last ran with, or a new one if any file that it ran has changed since."""
    revision, files = _read(record)
    return revision if are_unchanged(files) else short_digest(revision, _current_fingerprints(files))


class ImportRecorder:
    """Records each of the user's files that this process runs.

    Each file is written to the record at once, so that the record also covers the checkpoint of a job that is killed.
    """

    def __init__(self, record: str, revision: str) -> None:
        self._record = Path(record).resolve()
        self._project = Path.cwd()  # This is saved because the user's code may change the working folder.
        self._revision = revision
        self._started = time.time()
        earlier_revision, earlier_files = _read(record)
        self.files = earlier_files if earlier_revision == revision else {}
        if revision:
            self.add({})
        sys.addaudithook(self._on_event)

    def add(self, files: Imports) -> None:
        self.files |= files
        if self.files or self._revision:
            write_json(self._record, "imports", {"revision": self._revision, "files": self.files})

    def _is_generated(self, path: Path) -> bool:
        """Return whether a file was written to the temporary folder during this job.

        TensorFlow and PyTorch write modules there and import them, and those are not the user's code.
        """
        temporary = Path(tempfile.gettempdir()).resolve()
        is_in_a_temporary_project = temporary in self._project.parents and path.is_relative_to(self._project)
        is_temporary = path.is_relative_to(temporary) and not is_in_a_temporary_project
        return is_temporary and path.stat().st_ctime >= self._started

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Record the file behind an `exec` or `import` audit event, if it is one of the user's."""
        if event == "exec":
            name = getattr(arguments[0], "co_filename", None)
        elif event == "import":
            name = arguments[1]  # This file name is set only for a compiled extension.
        else:
            return
        if name and is_users_code(Path(name)) and not self._is_generated(path := Path(name).resolve()):
            # The path is made relative where possible, so that the project's folder can be moved.
            key = str(path.relative_to(self._project) if path.is_relative_to(self._project) else path)
            if key not in self.files:
                self.add({key: file_fingerprint(path)})
