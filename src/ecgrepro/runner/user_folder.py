"""A user's project folder: a short Snakefile that includes the packaged workflow, and settings for them to edit."""

import os
import re
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import write_text
from ecgrepro.core.layout import PACKAGED
from ecgrepro.core.text import read_text

WORKFLOW = str(PACKAGED / "workflow" / "main.smk")
DEFAULT_PROFILE = "profiles/default/config.yaml"
COPIED = (DEFAULT_PROFILE, "profiles/slurm/config.yaml", ".dvcignore", ".gitignore")
SNAKEFILE = """\
# The rules are in the installed package, so an upgrade changes nothing here. Add your own at the end.

import ecgrepro


configfile: "config.yaml"


include: ecgrepro.WORKFLOW


workflow.default_target = "reports/all"
"""
CONFIG = """\
# docs/configuration.md lists every setting. A block such as `heart_failure: {epochs: 5}` changes the preset's values.
preset: laptop
mirror: physionet
seed: 0
"""


def starter_files() -> dict[str, str]:
    """Return the text of each file that a new project folder starts with, by its path."""
    files = {"Snakefile": SNAKEFILE, "config.yaml": CONFIG}
    return files | {name: read_text(PACKAGED / name) for name in (*COPIED, "dvc.yaml")}


def create(folder: Path) -> None:
    """Write the files of a new project to `folder`. Raise a `UserError`, and write none, if any already exists."""
    files = starter_files()
    if existing := [name for name in files if os.path.lexists(folder / name)]:
        raise UserError(f"{folder} already has {', '.join(existing)}, and nothing was changed. Name a new folder.")
    for name, text in files.items():
        write_text(folder / name, text)


def includes_our_workflow(folder: Path) -> bool:
    """Return whether a folder's Snakefile runs ecgrepro's workflow, as in a checkout or a folder made by `create`."""
    if not (folder / "Snakefile").is_file():
        return False
    is_checkout = (folder / "src" / "ecgrepro").is_dir()
    return is_checkout or bool(re.search(r"^\s*include:\s*ecgrepro\.WORKFLOW", read_text(folder / "Snakefile"), re.M))
