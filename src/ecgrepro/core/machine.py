"""The provenance of a job: the commit, the hardware and the package versions that ran it."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

PACKAGES = (
    "ecgrepro snakemake tensorflow tensorflow-cpu keras ai-edge-litert numpy scipy pandas scikit-learn xgboost "
    "xgboost-cpu pywavelets wfdb pillow matplotlib"
)


def hardware() -> str:
    """Describe the processor, the number of cores and the operating system in one line."""
    name = platform.processor() or "unknown processor"
    with suppress(OSError):
        described = Path("/proc/cpuinfo").read_text()
        # "Model" is how a Raspberry Pi names itself.
        if found := re.findall(r"^(?:model name|Model)\s*:\s*(.+)$", described, re.MULTILINE):
            name = found[-1]
        # Virtual machines give one name to several generations, which differ twofold in speed.
        if "avx512f" in described.split():
            name += " with AVX-512"
    return f"{name}, {os.cpu_count()} cores, {platform.machine()} {platform.system()}"


def versions() -> dict[str, str]:
    """Return the versions of Python and of each of `PACKAGES` that is installed."""
    found = {"python": platform.python_version()}
    for package in PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def own_version() -> str:
    try:
        return metadata.version("ecgrepro")
    except metadata.PackageNotFoundError:
        return "unknown"


def commit() -> str:
    """Return the Git commit of the working directory, with "-dirty" added if tracked files have changed."""
    try:
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "not a git checkout"


def provenance() -> dict[str, Any]:
    """Return the commit, hardware and package versions, to be stored with a result."""
    return {"commit": commit(), "hardware": hardware(), "versions": versions()}
