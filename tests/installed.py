"""Installing the package outside the checkout, as users do. Dependencies come from the lock, through uv's cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from helpers import ROOT

UV = Path(sys.executable).with_name("uv")


def run(*command, cwd=None, succeeds=True):
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
    # Without the checkout's own environment on PATH, nothing can be borrowed from it.
    environment["PATH"] = os.pathsep.join(
        part for part in os.environ["PATH"].split(os.pathsep) if Path(part) != UV.parent
    )
    result = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert (result.returncode == 0) == succeeds, result.stderr[-6000:]
    return result.stdout if succeeds else result.stdout + result.stderr


def source_copy(folder):
    """The working tree as a git repository of its own, uncommitted changes included."""
    names = (
        "pyproject.toml",
        "README.md",
        "LICENSE",
        "config.yaml",
        "dvc.yaml",
        ".dvcignore",
        ".gitignore",
    )
    for name in ("src", "workflow", "profiles", "envs", "archive"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "results").mkdir()
    for name in (*names, "results/published.dvc"):
        shutil.copy(ROOT / name, folder / name)
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test", "commit", "--message", "copy"],
    ):
        run("git", *command, cwd=folder)
    return folder


def wheel(source):
    run(UV, "build", "--wheel", "--out-dir", source.parent, source)
    return next(source.parent.glob("*.whl"))


def install(folder, *steps):
    """Returns the `ecgrepro` command of a new environment."""
    run(UV, "venv", "--python", sys.executable, folder)
    for step in steps:
        run(UV, "pip", "install", "--python", folder, "--constraint", ROOT / "envs/requirements.txt", *step)
    return folder / "bin" / "ecgrepro"
