"""`ecgrepro run`"""

import os
import sys
from argparse import Namespace
from pathlib import Path

from ecgrepro.errors import UserError
from ecgrepro.folder.upgrading import upgrade


def run(options: Namespace) -> None:
    if not Path("Snakefile").exists():
        raise UserError(f"{Path.cwd()} has no Snakefile. Run `ecgrepro init FOLDER`, then run this in that folder.")
    for note in upgrade(Path.cwd()):
        print(note, file=sys.stderr, flush=True)
    # Jobs call `python`, which must be this one even if its environment is not activated.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    # A later --cores among the arguments wins, and a profile brings its own.
    cores = [] if any(word.startswith("--profile") for word in options.arguments) else ["--cores", "all"]
    command = [sys.executable, "-m", "snakemake", *cores, *options.arguments]
    os.execve(sys.executable, command, os.environ | {"PATH": path})
