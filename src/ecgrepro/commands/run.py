"""`ecgrepro run`, which starts Snakemake on the workflow in the current folder."""

import os
import re
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.runner import migration
from ecgrepro.runner.user_folder import includes_our_workflow

DRY_RUN = re.compile(r"--dry.*|-[Ffkpqt]*n\w*")  # short flags can be combined, and long flags abbreviated


def _environment() -> dict[str, str]:
    """Return the environment for Snakemake, with this Python first on the PATH and a writable cache folder."""
    # Jobs call `python`, which must be this interpreter even if its virtual environment is not activated.
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"}
    cache = Path(environment.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except OSError:  # Snakemake cannot start without a cache, and on clusters HOME is often read-only
        environment["XDG_CACHE_HOME"] = str(Path(".snakemake", "cache").resolve())
        environment.setdefault("MPLCONFIGDIR", str(Path(".snakemake", "cache", "matplotlib").resolve()))
    return environment


def _snakemake_command(arguments: list[str]) -> list[str]:
    # A --cores among the user's arguments overrides this default, and a profile sets its own.
    cores = [] if any(word.startswith("--profile") for word in arguments) else ["--cores", "all"]
    return [sys.executable, "-m", "snakemake", *cores, *arguments]


def run(options: Namespace) -> None:
    """Replace this process with Snakemake, after migrating the folder if an earlier release created it."""
    folder = Path.cwd()
    if migration.is_from_earlier_release(folder):
        if any(map(DRY_RUN.fullmatch, options.arguments)):
            print("This folder is from an earlier release. A real run first moves its old rules to a backup folder.")
            return
        backup = migration.migrate(folder)
        print(migration.NEXT_STEPS.format(backup=backup.relative_to(folder)), file=sys.stderr)
    if not includes_our_workflow(folder):
        raise UserError(
            f"{folder} has no Snakefile of ecgrepro's, and nothing was changed. Run `ecgrepro init FOLDER`, then run "
            "this in that folder."
        )
    sys.stderr.flush()
    os.execve(sys.executable, _snakemake_command(options.arguments), _environment())
