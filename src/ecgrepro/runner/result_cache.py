"""Finished results, kept under a key made of all that decides them.

Snakemake reruns everything after a job that reran. This makes that cheap where the inputs came out the same. An entry
is one checksummed file, written whole or not at all, so a damaged or missing one only means doing the work again.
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

NUMERICAL = ("tensorflow", "keras", "ai-edge-litert", "numpy", "scipy", "pandas", "scikit-learn", "xgboost")
Files = Mapping[str, str]
ENTRY_NAME = re.compile(r"(\.tmp-\d+~)?[0-9a-f]{64}\.npz")  # with what a killed job left half written


def _content(path: str) -> str:
    """A dataset counts without its `coverage`: how its records were fetched differs between presets and mirrors."""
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


def key_of(rule: str, params: Iterable[Any], inputs: Iterable[str]) -> str:
    """`params` holds the job's spec and the fingerprint of its code. No path counts, so presets can share."""
    packages = {name: version for name, version in machine.versions().items() if name.startswith(NUMERICAL)}
    parts = [rule, list(params), list(map(_content, inputs)), packages]
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def _receipt(first_output: str) -> Path:
    return Path(first_output).with_name(f".{Path(first_output).name}.key.json")


def write_receipt(key: str, outputs: Files, imports: Imports) -> None:
    """Beside the outputs, so that it travels with them through DVC, which the kept copies do not."""
    files = {name: [path, sha256(path)] for name, path in outputs.items()}
    write_json(_receipt(next(iter(outputs.values()))), "receipt", {"key": key, "files": files, "imports": imports})


class ResultCache:
    """At most `limit` bytes of results. Those that were used longest ago go first."""

    def __init__(self, limit: float, folder: Path = Path(REUSE)) -> None:
        self.limit, self.folder = limit, folder

    def _entry(self, key: str) -> Path:
        return self.folder / f"{key}.npz"

    def restore(self, key: str, outputs: Files) -> Imports | None:
        """Write a kept result to `outputs`, and return the user's files that made it. Return None if there is none."""
        try:
            meta, contents = read_arrays(self._entry(key), "result")
            os.utime(self._entry(key))
        except Exception:  # missing, evicted just now, or damaged in any of a zip file's many ways
            return None
        digests = {name: hashlib.sha256(content.data).hexdigest() for name, content in contents.items()}
        imports = meta.pop("imports", {})
        if meta != {"key": key, "sha256": digests} or set(contents) != set(outputs) or not are_unchanged(imports):
            return None
        for name, path in outputs.items():
            write_bytes(path, contents[name].tobytes())
        return imports

    def keep(self, key: str, outputs: Files, imports: Imports) -> None:
        """A full disk, or another job that keeps the same result, is no reason to fail a finished job."""
        with suppress(OSError):
            if sum(Path(path).stat().st_size for path in outputs.values()) <= self.limit:
                contents = {name: np.fromfile(path, np.uint8) for name, path in outputs.items()}
                meta = {"key": key, "sha256": {name: sha256(path) for name, path in outputs.items()}}
                write_arrays(self._entry(key), "result", meta | {"imports": imports}, contents)
            self.trim()

    def rescue(self, first_output: str) -> None:
        """Keep what Snakemake is about to delete, if it is as its job left it and is not here already."""
        with suppress(OSError, UserError, KeyError, ValueError):
            receipt = read_json(_receipt(first_output), "receipt")
            files = receipt["files"]
            if not self._entry(receipt["key"]).exists() and all(sha256(path) == was for path, was in files.values()):
                self.keep(receipt["key"], {name: path for name, (path, _) in files.items()}, receipt.get("imports", {}))

    def trim(self) -> None:
        entries = []
        for path in self.folder.glob("*.npz"):
            with suppress(FileNotFoundError):
                if ENTRY_NAME.fullmatch(path.name):
                    entries.append((path.stat(), path))
        total = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            if (total := total + status.st_size) > self.limit:
                path.unlink(missing_ok=True)
