"""`ecgrepro init`"""

import shutil
from argparse import Namespace
from pathlib import Path

from ecgrepro.errors import UserError

PACKAGE = Path(__file__).parents[1]
NAMES = ("Snakefile", "config.yaml", "workflow", "profiles", "envs", "dvc.yaml", ".dvcignore", ".gitignore")


def run(options: Namespace) -> None:
    # A wheel carries the workflow inside the package; a checkout has it at its root.
    template = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parents[1]
    if taken := [name for name in NAMES if (options.folder / name).exists()]:
        raise UserError(f"{options.folder} already has {', '.join(taken)}, and nothing was changed. Name a new folder.")
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in NAMES:
        (shutil.copytree if (template / name).is_dir() else shutil.copyfile)(template / name, options.folder / name)
    print(f"Ready. In {options.folder}, try: ecgrepro run --config preset=demo")
