"""The cache of downloaded files, which has one folder for each copy of a database, named after its checksum list.

PhysioNet and a faithful mirror therefore share a folder, and a partial copy never overwrites either. A file gets its
final name only once it is verified. The leading parts of files, which no published hash covers, are kept under
`unverified/`.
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


def _append_suffix(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


class Release:
    """The cache of one copy of one database, which fetches files on demand."""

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
        """Return the path of a whole, verified file, fetching it if necessary."""
        target = self._path(name)
        with self._lock(name):
            if not self._is_verified(name):
                target.unlink(missing_ok=True)
                try:
                    self._fetch(name, None, lambda part: self._has_hash(part, name), "its SHA-256 is wrong")
                except RecordError:
                    self.refused.add(f"{folder_of(self.database)}/{name}")
                    raise
                _append_suffix(target, ".part").replace(target)
        return target

    def leading(self, name: str, size: int, first_sample_matches: Callable[[Path], bool]) -> Path:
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
                part = self._fetch(
                    name, size, lambda part: size_of(part) >= size and first_sample_matches(part), problem
                )
                write_text(_append_suffix(target, ".sha256"), sha256(part))
                part.replace(target)
            return target
        return self.whole(name)

    def add(self, name: str, content: bytes) -> None:
        """Add a file that was unpacked from one of this copy's verified archives."""
        self._unpacked[name] = hashlib.sha256(content).hexdigest()
        with self._lock(name):
            if not self._is_verified(name):
                write_bytes(self._path(name), content)

    def copy_header_beside(self, header: str, signal_file: Path) -> None:
        """Copy a header into the folder of a signal file, since wfdb expects the two side by side."""
        with self._lock(header):
            copy, content = signal_file.with_name(PurePosixPath(header).name), self._path(header).read_bytes()
            if not copy.exists() or copy.read_bytes() != content:
                write_bytes(copy, content)

    def _path(self, name: str) -> Path:
        """Return a file's path in the cache. Raise `RecordError` if its name is unsafe or is not in the listing."""
        if not re.fullmatch(r"[\w-][\w.-]*(/[\w-][\w.-]*)*", name, re.ASCII):
            raise RecordError(
                f"{self.database} names the file {name!r}, not a plain path inside its folder.", ELSEWHERE
            )
        if name not in self.hashes:
            place = "the mirror's checksum list" if self.listing.from_list else "the mirror"
            raise RecordError(f"{folder_of(self.database)}/{name} is missing from {place}.", ELSEWHERE)
        return self.folder / name

    def _lock(self, name: str) -> FileLock:
        """Return the lock for a file, since studies download in parallel and share files."""
        self._path(name).parent.mkdir(parents=True, exist_ok=True)
        return FileLock(_append_suffix(self._path(name), ".lock"))

    def _has_hash(self, path: Path, name: str) -> bool:
        return self.hashes[name] in (NO_HASH, sha256(path))

    def _is_verified(self, name: str) -> bool:
        return self._path(name).exists() and self._has_hash(self._path(name), name)

    @staticmethod
    def _is_unchanged(leading: Path) -> bool:
        """Return whether a leading part still has the hash that was noted when it was fetched."""
        noted = _append_suffix(leading, ".sha256")
        return leading.exists() and noted.exists() and noted.read_text() == sha256(leading)

    def _fetch(self, name: str, stop: int | None, is_good: Callable[[Path], bool], problem: str) -> Path:
        """Fetch a file, or its first `stop` bytes, and return the `.part` file once it passes `is_good`.

        Each origin is tried in turn. `problem` is the cause to report if the check fails.
        """
        part, leading = _append_suffix(self._path(name), ".part"), self.folder / "unverified" / name
        if size_of(leading) > size_of(part) and self._is_unchanged(leading):
            shutil.copyfile(leading, part)
        path = f"{folder_of(self.database)}/{name}"
        problems = {}
        # A transient failure must not cause the record to be skipped, since a later run could succeed.
        may_be_transient = False
        for origin in best_first(self.origins):
            try:
                # Try twice, since the fault may lie in the bytes that the first attempt resumed from.
                for _ in range(2):
                    origin.extend(path, part, stop, self.progress)
                    if is_good(part):
                        return part
                    part.unlink()
                problems[str(origin)] = problem
            except TransferError as error:
                problems[str(origin)] = str(error)
                may_be_transient |= not isinstance(error, NotFoundError)
            except OSError as error:
                error.filename = error.filename or str(part)
                raise
        if not may_be_transient:
            raise RecordError(f"Could not get {path} ({'; '.join(dict.fromkeys(problems.values()))}).", ELSEWHERE)
        by_origin = "; ".join(f"{origin}: {text}" for origin, text in problems.items())
        raise UserError(
            f"Could not get {path} ({by_origin}). Run the same command to resume, or mend the mirror. {ELSEWHERE}"
        )
