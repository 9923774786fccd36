"""Detection of changes that Snakemake misses: changed raw files, and changed contents behind an old timestamp."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import sha256, short_digest
from ecgrepro.core.store import read_json, write_json
from ecgrepro.data.physionet.listing import hash_if_present

KNOWN_HASHES = Path(".snakemake", "input-hashes.json")


def _raw_files_are_unchanged(manifest_path: Path, mirror: Path | None) -> bool:
    """Return whether a manifest's files are all intact, and the mirror has not changed the files that failed."""
    try:
        manifest = read_json(manifest_path, "downloads")
    except UserError:
        return False
    if mirror and mirror.is_dir():
        refused = manifest.get("refused", {})
        if any(hash_if_present(mirror / name) != digest for name, digest in refused.items()):
            return False
    checked_at = manifest_path.lstat().st_mtime
    rehashed = False
    for file in (file for source in manifest["sources"] for record in source["records"] for file in record["files"]):
        path = Path(manifest["cache"]) / file["path"]
        if not path.exists():
            return False
        # No copy or restore can set ctime back, so only files with a later one need hashing.
        if max(path.stat().st_ctime, path.lstat().st_ctime) >= checked_at:
            if sha256(path, file["leading_bytes"]) != file["sha256"]:
                return False
            rehashed = True
    if rehashed:
        with suppress(OSError):  # Touching the manifest only saves hashing the files again.
            os.utime(manifest_path, follow_symlinks=False)
    return True


def manifest_serial(folder: Path, key: str, mirror: Path | None) -> int:
    """Return the serial number of the manifest to use: the latest if its raw files are unchanged, or else the next.

    A new name makes Snakemake download again and rerun what follows. A dry run can show this without deleting anything.
    """
    latest = max((int(path.stem.rpartition("-")[2]) for path in folder.glob(f"{key}-*.json")), default=0)
    return latest if latest and _raw_files_are_unchanged(folder / f"{key}-{latest}.json", mirror) else latest + 1


def content_digest(paths: Sequence[str]) -> str:
    """Return a digest of the contents of these files, without modifying them.

    Hashes are remembered between runs. A file is hashed again only when its size, inode or times have changed. Those
    times include ctime, which no copy or restore can set back.
    """
    if not paths:
        return ""
    try:
        known = read_json(KNOWN_HASHES, "hashes")["files"]
    except (OSError, UserError):
        known = {}
    current = {}
    for path in filter(os.path.isfile, paths):
        status = Path(path).stat()
        signature = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
        is_known = path in known and known[path]["stamp"] == signature
        current[path] = known[path] if is_known else {"stamp": signature, "sha256": sha256(path)}
    if known | current != known:
        with suppress(OSError):
            write_json(KNOWN_HASHES, "hashes", {"files": known | current})
    return short_digest(*(entry["sha256"] for entry in current.values()))
