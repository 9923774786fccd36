"""The workflow's files as this release has them, and as a user's folder was given them."""

from pathlib import Path

from ecgrepro.errors import UserError
from ecgrepro.files import write_text
from ecgrepro.store import read_json, write_json

PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it at its root.
TEMPLATE = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parents[1]
NAMES = ("Snakefile", "config.yaml", "workflow", "profiles", "envs", "dvc.yaml", ".dvcignore", ".gitignore")
RECORD = ".ecgrepro.json"
# The first release left no record in its folders, so this is the one that it would have left.
FIRST_RECORD = Path(__file__).with_name("first_release.json")


def current() -> dict[str, str]:
    paths = (path for name in NAMES for path in (TEMPLATE / name, *sorted((TEMPLATE / name).rglob("*"))))
    return {
        path.relative_to(TEMPLATE).as_posix(): path.read_text(encoding="utf-8")
        for path in paths
        if path.is_file() and "__pycache__" not in path.relative_to(TEMPLATE).parts
    }


def given_to(folder: Path) -> dict[str, str] | None:
    """None if `ecgrepro init` did not make this folder. A checkout is git's to bring up to date."""
    if (folder / RECORD).exists():
        try:
            return read_json(folder / RECORD, "folder")["files"]
        except UserError as error:
            raise UserError(
                f"{folder / RECORD} cannot be read, so your edits cannot be told from ours. Upgrade ecgrepro if a "
                "newer one wrote it; else restore it, or run `ecgrepro init` elsewhere and copy your files there."
            ) from error
    is_checkout = (folder / "src" / "ecgrepro").is_dir()
    is_ours = (folder / "workflow" / "rules" / "common.smk").is_file()
    return read_json(FIRST_RECORD, "folder")["files"] if is_ours and not is_checkout else None


def record(folder: Path, files: dict[str, str]) -> None:
    write_json(folder / RECORD, "folder", {"files": files})


def is_code(name: str) -> bool:
    """Code imports the package's internal names, so it must be of the same release. Settings need not be."""
    return name == "Snakefile" or name.startswith("workflow/")


def create(folder: Path) -> None:
    if taken := [name for name in NAMES if (folder / name).exists()]:
        raise UserError(f"{folder} already has {', '.join(taken)}, and nothing was changed. Name a new folder.")
    files = current()
    for name, text in files.items():
        write_text(folder / name, text)
    record(folder, files)


def check_is_current(folder: Path) -> None:
    given = given_to(folder)
    if given is not None and any(is_code(name) for name, _ in set(given.items()) ^ set(current().items())):
        raise UserError(
            "This folder's rules are from another release of ecgrepro. Use `ecgrepro run` in place of `snakemake` "
            "once: it brings them up to date, and keeps your edits."
        )
