"""Listing the files in a copy of a database, from its checksum list or, where it has none, by other means."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import sha256, short_digest
from ecgrepro.core.text import decode
from ecgrepro.data.catalogue import DATABASES, folder_of
from ecgrepro.data.physionet.transport import (
    ELSEWHERE,
    Folder,
    NotFoundError,
    Origins,
    Progress,
    TransferError,
    best_first,
)

ABSENT = "absent"
NO_HASH = ""  # the hash of a file that PhysioNet serves without one


@dataclass(frozen=True)
class Listing:
    """The files in one copy of a database, with their SHA-256 hashes."""

    hashes: Mapping[str, str]  # by path inside the database's folder
    digest: str  # identifies this copy
    from_list: bool = True  # False if the hashes are only those of the files as we found them


class _HashesOfFolder(Mapping[str, str]):
    """The hashes of a folder's files, computed on demand, since a study may need only a little of a large database."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._hashes: dict[str, str | None] = dict.fromkeys(name for name, _ in _files_in(folder))

    def __getitem__(self, name: str) -> str:
        digest = self._hashes[name] or sha256(self._folder / name)
        self._hashes[name] = digest
        return digest

    def __contains__(self, name: object) -> bool:
        return name in self._hashes

    def __iter__(self) -> Iterator[str]:
        return iter(self._hashes)

    def __len__(self) -> int:
        return len(self._hashes)


def _files_in(folder: Path) -> list[tuple[str, os.stat_result]]:
    paths = (Path(place, name) for place, _, names in os.walk(folder, followlinks=True) for name in names)
    return [(path.relative_to(folder).as_posix(), path.stat()) for path in sorted(paths) if path.is_file()]


def hash_if_present(path: Path) -> str:
    return sha256(path) if path.is_file() else ABSENT


def folder_digest(root: Path, database: str) -> str:
    """Return a digest that changes when a local copy of a database does, or `ABSENT` if there is no copy.

    Without a checksum list it uses the files' sizes and dates. Hashing them would slow every call of Snakemake.
    """
    folder = root / folder_of(database)
    if (checksums := folder / DATABASES[database].checksums).is_file():
        return sha256(checksums)
    files = [(name, status.st_size, status.st_mtime_ns) for name, status in _files_in(folder)]
    return hashlib.sha256(repr(files).encode()).hexdigest() if files else ABSENT


def _parse(checksums: bytes) -> Listing:
    lines = re.findall(r"^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\r?$", decode(checksums), re.M)
    return Listing({name: digest.lower() for digest, name in lines}, hashlib.sha256(checksums).hexdigest())


def _parse_alarms(alarms: bytes) -> Listing:
    """List the files of the records that Challenge 2015's ALARMS file names."""
    records = re.findall(r"^(\w+),\w+,[01]\r?$", decode(alarms), re.M)
    hashes = {f"{record}.{suffix}": NO_HASH for record in records for suffix in ("hea", "mat")}
    return Listing(hashes, hashlib.sha256(alarms).hexdigest(), from_list=False)


def _from_catalogue(database: str) -> Listing:
    """List a database's files from the hashes in our catalogue."""
    return _parse("".join(f"{digest} {name}\n" for name, digest in DATABASES[database].hashes.items()).encode())


def _from_folder(root: Path, database: str) -> Listing | None:
    """List a database in a local mirror, or return None if the mirror does not hold it."""
    folder = root / folder_of(database)
    if (checksums := folder / DATABASES[database].checksums).is_file():
        listing = _parse(checksums.read_bytes())
        if not listing.hashes:
            raise UserError(f"{checksums} is not a checksum list. Mend it, or delete it to do without.")
        return listing
    digest = folder_digest(root, database)
    if digest != ABSENT:
        return Listing(_HashesOfFolder(folder), digest, from_list=False)
    if (root / database).exists():
        raise UserError(f"{root / database} has no files in {folder}, where they are looked for. Move them there.")
    return None


def _fetch_list(
    origins: Origins, name: str, target: Path, progress: Progress, parse: Callable[[bytes], Listing]
) -> bool:
    """Fetch a list of files to `target`. Return False if every host says that it has no such list."""
    part = target.with_suffix(".part")
    problems = []
    every_host_lacks_it = True
    for origin in best_first(origins):
        # Never resume a list, since no hash would show that it was joined from two versions.
        part.unlink(missing_ok=True)
        try:
            origin.extend(name, part, None, progress)
            if not parse(part.read_bytes()).hashes:
                raise TransferError("it is not a list of files")
        except TransferError as error:
            problems.append(f"{origin}: {error}")
            every_host_lacks_it &= isinstance(error, NotFoundError)
        else:
            part.replace(target)
            return True
    if every_host_lacks_it:
        return False
    raise UserError(f"Could not get {name} ({'; '.join(problems)}). {ELSEWHERE}")


def _serves(origins: Origins, name: str, part: Path) -> bool:
    """Return whether the first origin has this file, by asking for its first byte."""
    try:
        origins[0].extend(name, part, 1, lambda _: None)
    except NotFoundError:
        return False
    except TransferError as error:
        raise UserError(f"Could not get {name} ({origins[0]}: {error}). {ELSEWHERE}") from error
    finally:
        part.unlink(missing_ok=True)
    return True


def find_listing(
    origins: Origins, database: str, cache: Path, progress: Progress, *, official: bool, fetched_after: float
) -> Listing | None:
    """Return the listing of a database, or None if the mirror does not hold it.

    A list in `cache` is reused if it is newer than `fetched_after`.
    """
    if isinstance(origins[0], Folder):
        return _from_folder(origins[0].root, database)
    entry = DATABASES[database]
    if official and entry.hashes:
        return _from_catalogue(database)
    cached = cache / database / f"list-{short_digest(*origins)}.txt"
    cached.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(cached.with_suffix(".lock")):
        is_fresh = cached.exists() and cached.stat().st_mtime >= fetched_after and _parse(cached.read_bytes()).hashes
        checksums = f"{folder_of(database)}/{entry.checksums}"
        index = f"{folder_of(database)}/{entry.index}"
        if is_fresh or _fetch_list(origins, checksums, cached, progress, _parse):
            return _parse(cached.read_bytes())
        if entry.may_lack_checksums and _fetch_list(origins, index, cached, progress, _parse_alarms):
            return _parse_alarms(cached.read_bytes())
        if official:
            raise UserError(f"PhysioNet has no {checksums}, on either host. {ELSEWHERE}")
        if not _serves(origins, index, cached.with_suffix(".part")):
            return None
    if entry.hashes:
        return _from_catalogue(database)
    raise UserError(
        f"{origins[0]} serves {folder_of(database)} without a {entry.checksums}, so no transfer could be checked. Put "
        "the list there, or copy the files to a folder and name that with `--config mirror=FOLDER`."
    )
