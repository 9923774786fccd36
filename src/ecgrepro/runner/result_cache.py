"""A cache of finished results, each stored under a key made from everything that decides it.

Snakemake reruns every job downstream of one that reran. The cache makes that cheap where the inputs came out the same.
An entry is one checksummed file that is written whole or not at all, so a damaged or missing entry only means doing the
work again.
"""

import hashlib
import json
import os
import re
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ecgrepro.core import machine
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import sha256, write_bytes
from ecgrepro.core.layout import REUSE
from ecgrepro.core.store import read_arrays, read_json, reading, write_arrays, write_json
from ecgrepro.runner.user_imports import Imports, are_unchanged

NUMERICAL_PACKAGES = ("tensorflow", "keras", "ai-edge-litert", "numpy", "scipy", "pandas", "scikit-learn", "xgboost")
Files = Mapping[str, str]
ENTRY_NAME = re.compile(r"(\.tmp-\d+~)?[0-9a-f]{64}\.npz")  # also matches a killed job's half-written entry


def _content_identity(path: str) -> str:
    """Return a string that identifies a file's contents.

    A dataset's `coverage` is ignored, because how its records were fetched differs between presets and mirrors.
    """
    if not path.endswith(".npz"):
        return sha256(path)
    with reading(path), zipfile.ZipFile(path) as archive:
        if "meta.npy" not in archive.namelist():
            return sha256(path)
        with archive.open("meta.npy") as member:
            parts: dict[str, Any] = {"meta": json.loads(str(np.load(member))) | {"coverage": None}}
        for name in set(archive.namelist()) - {"meta.npy"}:
            with archive.open(name) as member:
                parts[name] = hashlib.file_digest(member, "sha256").hexdigest()  # type: ignore[call-overload]
    return json.dumps(parts, sort_keys=True)


def cache_key(rule: str, params: Iterable[Any], inputs: Iterable[str]) -> str:
    """Return a job's cache key, from its rule, params, input contents and the versions of the numerical packages.

    `params` holds the job's spec and the fingerprint of its code. Paths are left out, so that presets can share
    results.
    """
    packages = {name: version for name, version in machine.versions().items() if name.startswith(NUMERICAL_PACKAGES)}
    parts = [rule, list(params), list(map(_content_identity, inputs)), packages]
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def _receipt_path(first_output: str) -> Path:
    return Path(first_output).with_name(f".{Path(first_output).name}.key.json")


def write_receipt(key: str, outputs: Files, imports: Imports) -> None:
    """Write a hidden file beside a job's outputs that records their cache key and hashes.

    DVC carries this receipt along with the outputs, but does not carry the cache. With the receipt, outputs that were
    pulled can be added to the cache later.
    """
    files = {name: [path, sha256(path)] for name, path in outputs.items()}
    write_json(_receipt_path(next(iter(outputs.values()))), "receipt", {"key": key, "files": files, "imports": imports})


class ResultCache:
    """A folder of at most `limit` bytes of results. The least recently used are evicted first."""

    def __init__(self, limit: float, folder: Path = Path(REUSE)) -> None:
        self.limit, self.folder = limit, folder

    def _entry_path(self, key: str) -> Path:
        return self.folder / f"{key}.npz"

    def restore(self, key: str, outputs: Files) -> Imports | None:
        """Write a cached result to `outputs`, and return the user's files that made it, or None on a cache miss."""
        try:
            meta, contents = read_arrays(self._entry_path(key), "result")
            os.utime(self._entry_path(key))
        except Exception:  # The entry is missing, was just evicted, or is damaged in any of a zip file's many ways.
            return None
        digests = {name: hashlib.sha256(content.data).hexdigest() for name, content in contents.items()}
        imports = meta.pop("imports", {})
        if meta != {"key": key, "sha256": digests} or set(contents) != set(outputs) or not are_unchanged(imports):
            return None
        for name, path in outputs.items():
            write_bytes(path, contents[name].tobytes())
        return imports

    def keep(self, key: str, outputs: Files, imports: Imports) -> None:
        """Add a job's outputs to the cache, if they fit within its limit.

        File errors are ignored, since a full disk, or another job that stores the same result, is no reason to fail a
        finished job.
        """
        with suppress(OSError):
            if sum(Path(path).stat().st_size for path in outputs.values()) <= self.limit:
                contents = {name: np.fromfile(path, np.uint8) for name, path in outputs.items()}
                meta = {"key": key, "sha256": {name: sha256(path) for name, path in outputs.items()}}
                write_arrays(self._entry_path(key), "result", meta | {"imports": imports}, contents)
            self.trim()

    def rescue(self, first_output: str) -> None:
        """Cache a job's outputs before Snakemake deletes them, if they are unmodified and not already cached."""
        with suppress(OSError, UserError, KeyError, ValueError):
            receipt = read_json(_receipt_path(first_output), "receipt")
            files = receipt["files"]
            if not self._entry_path(receipt["key"]).exists() and all(
                sha256(path) == digest for path, digest in files.values()
            ):
                self.keep(receipt["key"], {name: path for name, (path, _) in files.items()}, receipt.get("imports", {}))

    def trim(self) -> None:
        """Delete the least recently used entries until the cache is within its limit."""
        entries = []
        for path in self.folder.glob("*.npz"):
            with suppress(FileNotFoundError):
                if ENTRY_NAME.fullmatch(path.name):
                    entries.append((path.stat(), path))
        total = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            if (total := total + status.st_size) > self.limit:
                path.unlink(missing_ok=True)
