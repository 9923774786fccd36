"""One folder a study: `plan.py` declares it. docs/adding-a-study.md has the other files, which are all optional."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import yaml

from ecgrepro.core.errors import UserError
from ecgrepro.core.layout import OWN_STUDIES

FOLDER = Path(__file__).parent
# They train the shipped models and replicate no paper, so they are built only when they are named.
BUILT_ON_REQUEST = ("rhythm", "sturdy_heart_failure")


def _in(parent: Path) -> list[str]:
    return [path.parent.name for path in parent.glob("*/plan.py")]


def names() -> list[str]:
    """Ours, and those in the user's folder."""
    ours = _in(FOLDER)
    own = _in(Path(OWN_STUDIES))
    for name in own:
        if name in ours or not (name.isidentifier() and name.isascii()) or (FOLDER / f"{name}.py").exists():
            raise UserError(
                f"{Path(OWN_STUDIES, name)} cannot be a study's folder. Rename it, with letters, digits and _, and "
                "unlike any study of ours."
            )
    return sorted([*ours, *own])


def default_names() -> list[str]:
    return [name for name in names() if name not in BUILT_ON_REQUEST]


def folder(study: str) -> Path:
    return FOLDER / study if (FOLDER / study / "plan.py").exists() else Path(OWN_STUDIES, study).resolve()


def _module(study: str, name: str) -> ModuleType:
    # A user's study is imported as one of ours, so that its files can import each other.
    if (parent := str(folder(study).parent)) not in __path__:
        __path__.append(parent)
    return import_module(f"{__name__}.{study}.{name}")


def declaration(study: str) -> ModuleType:
    """The module with the study's `Settings` class and `plan` function."""
    module = _module(study, "plan")
    if lacking := [name for name in ("Settings", "plan") if not hasattr(module, name)]:
        raise UserError(f"{module.__file__} does not define `{lacking[0]}`. docs/adding-a-study.md has an example.")
    return module


def paper(study: str) -> dict[str, Any]:
    path = folder(study) / "paper.yaml"
    return (yaml.safe_load(path.read_bytes()) or {}) if path.exists() else {}


def own_function(study: str, module: str, function: str) -> Any:
    """None if the study has no such module."""
    if not (folder(study) / f"{module}.py").exists():
        return None
    return getattr(_module(study, module), function)
