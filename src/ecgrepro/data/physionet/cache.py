"""The raw-file cache: one folder for each copy of a database, named after its checksum list.

PhysioNet and a faithful mirror therefore share a folder, and a partial copy never overwrites either. A file has its
own name only once it is verified; leading parts, which no published hash covers, live under `unverified/`.
"""

import hashlib
import re
import shutil
from collections import ChainMap
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from filelock import FileLock

from ecgrepro.core.errors import RecordError, UserError
from ecgrepro.core.files import sha256, write_bytes, write_text
from ecgrepro.data.catalogue import folder_of
from ecgrepro.data.physionet.listing import NO_HASH, Listing
from ecgrepro.data.physionet.transport import (
    ELSEWHERE,
    NotFoundError,
    Origins,
    Progress,
    TransferError,
    best_first,
    size_of,
)


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


class Release:
    """One copy of one database, filled on demand."""

    def __init__(self, origins: Origins, database: str, listing: Listing, cache: Path, progress: Progress) -> None:
        self.origins = origins
        self.database = database
        self.listing = listing
        self.progress = progress
        self.folder = cache / database / listing.digest[:12]
        self.refused: set[str] = set()  # the files that were missing or damaged at every origin
        self._unpacked: dict[str, str] = {}
        self.hashes: Mapping[str, str] = ChainMap(self._unpacked, listing.hashes)  # type: ignore[arg-type]

    def whole(self, name: str) -> Path:
        """The verified file, fetched if need be."""
        target = self._path(name)
        with self._lock(name):
            if not self._is_verified(name):
                target.unlink(missing_ok=True)
                try:
                    self._fetch(name, None, lambda part: self._has_hash(part, name), "its SHA-256 is wrong")
                except RecordError:
                    self.refused.add(f"{folder_of(self.database)}/{name}")
                    raise
                _beside(target, ".part").replace(target)
        return target

    def leading(self, name: str, size: int, starts_well: Callable[[Path], bool]) -> Path:
        """Return a file with at least the first `size` bytes.

        It is the whole, verified file if that is already here, or if the leading part fails its check. The check
        trusts the header's first sample, which can be wrong even in an intact record.
        """
        with suppress(RecordError), self._lock(name):
            if self._is_verified(name):
                return self._path(name)
            target = self.folder / "unverified" / name
            if size_of(target) < size or not self._is_unchanged(target):
                problem = "it is too short, or does not begin as its header says"
                part = self._fetch(name, size, lambda part: size_of(part) >= size and starts_well(part), problem)
                write_text(_beside(target, ".sha256"), sha256(part))
                part.replace(target)
            return target
        return self.whole(name)

    def add(self, name: str, content: bytes) -> None:
        """A file from one of its verified archives."""
        self._unpacked[name] = hashlib.sha256(content).hexdigest()
        with self._lock(name):
            if not self._is_verified(name):
                write_bytes(self._path(name), content)

    def copy_header_beside(self, header: str, signal_file: Path) -> None:
        """wfdb looks for a signal file in its header's folder."""
        with self._lock(header):
            copy, content = signal_file.with_name(PurePosixPath(header).name), self._path(header).read_bytes()
            if not copy.exists() or copy.read_bytes() != content:
                write_bytes(copy, content)

    def _path(self, name: str) -> Path:
        if not re.fullmatch(r"[\w-][\w.-]*(/[\w-][\w.-]*)*", name, re.ASCII):
            raise RecordError(
                f"{self.database} names the file {name!r}, not a plain path inside its folder.", ELSEWHERE
            )
        if name not in self.hashes:
            place = "the mirror's checksum list" if self.listing.from_list else "the mirror"
            raise RecordError(f"{folder_of(self.database)}/{name} is missing from {place}.", ELSEWHERE)
        return self.folder / name

    def _lock(self, name: str) -> FileLock:
        """Studies download side by side, and share files."""
        self._path(name).parent.mkdir(parents=True, exist_ok=True)
        return FileLock(_beside(self._path(name), ".lock"))

    def _has_hash(self, path: Path, name: str) -> bool:
        return self.hashes[name] in (NO_HASH, sha256(path))

    def _is_verified(self, name: str) -> bool:
        return self._path(name).exists() and self._has_hash(self._path(name), name)

    @staticmethod
    def _is_unchanged(leading: Path) -> bool:
        noted = _beside(leading, ".sha256")
        return leading.exists() and noted.exists() and noted.read_text() == sha256(leading)

    def _fetch(self, name: str, stop: int | None, is_good: Callable[[Path], bool], problem: str) -> Path:
        part, leading = _beside(self._path(name), ".part"), self.folder / "unverified" / name
        if size_of(leading) > size_of(part) and self._is_unchanged(leading):
            shutil.copyfile(leading, part)
        path = f"{folder_of(self.database)}/{name}"
        problems = {}
        may_pass = False  # a later try could succeed, so no record should be skipped for this
        for origin in best_first(self.origins):
            try:
                # Twice, since the fault may lie in the bytes that the first attempt resumed from.
                for _ in range(2):
                    origin.extend(path, part, stop, self.progress)
                    if is_good(part):
                        return part
                    part.unlink()
                problems[str(origin)] = problem
            except TransferError as error:
                problems[str(origin)] = str(error)
                may_pass |= not isinstance(error, NotFoundError)
            except OSError as error:
                error.filename = error.filename or str(part)
                raise
        if not may_pass:
            raise RecordError(f"Could not get {path} ({'; '.join(dict.fromkeys(problems.values()))}).", ELSEWHERE)
        by_origin = "; ".join(f"{origin}: {text}" for origin, text in problems.items())
        raise UserError(
            f"Could not get {path} ({by_origin}). Run the same command to resume, or mend the mirror. {ELSEWHERE}"
        )
