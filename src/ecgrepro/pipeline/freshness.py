"""Noticing what Snakemake cannot: changed raw files, and changed content behind an old timestamp."""

import os
import time
from collections.abc import Sequence
from pathlib import Path

from ecgrepro.errors import UserError
from ecgrepro.files import sha256
from ecgrepro.store import read_json

CLOCK_SLACK_SECONDS = 0.05


def _raw_files_are_intact(manifest_path: Path) -> bool:
    try:
        manifest = read_json(manifest_path, "downloads")
    except UserError:
        return False
    checked_at, rehashed = manifest_path.stat().st_mtime, False
    for file in (file for source in manifest["sources"] for record in source["records"] for file in record["files"]):
        path = Path(manifest["cache"]) / file["path"]
        if not path.exists():
            return False
        # No copy or restore can set ctime back, so only files with a later one need hashing.
        if path.stat().st_ctime >= checked_at:
            if sha256(path, file["leading_bytes"]) != file["sha256"]:
                return False
            rehashed = True
    if rehashed:
        os.utime(manifest_path)
    return True


def manifest_serial(folder: Path, key: str) -> int:
    """The number of the manifest to use: the latest if its raw files are intact, else one that is yet to be made.

    A new name makes Snakemake download again and rerun what follows, and a dry run needs to delete nothing to say so.
    """
    latest = max((int(path.stem.rpartition("-")[2]) for path in folder.glob(f"{key}-*.json")), default=0)
    return latest if latest and _raw_files_are_intact(folder / f"{key}-{latest}.json") else latest + 1


def expose_backdated(paths: Sequence[str]) -> None:
    """Snakemake compares checksums only of inputs newer than their outputs, so give rewritten files today's date.

    `paths` has inputs before their outputs. They are dated in reverse, so that each input ends up the newer.
    """
    now = time.time()
    for path in map(Path, reversed(paths)):
        if path.exists() and path.stat().st_ctime > path.stat().st_mtime + CLOCK_SLACK_SECONDS:
            now = max(now + 1e-5, time.time())
            os.utime(path, (now, now))
