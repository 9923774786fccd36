"""The studies, one in each folder, and the functions that find and import them.

A study's `plan.py` declares it. Its other files are optional, and docs/adding-a-study.md describes them.
"""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import yaml

from ecgrepro.core.errors import UserError
from ecgrepro.core.layout import OWN_STUDIES

FOLDER = Path(__file__).parent
# These studies train the shipped models and replicate no paper, so they are built only when a user names them.
BUILT_ON_REQUEST = ("rhythm", "sturdy_heart_failure")


def _study_names_in(parent: Path) -> list[str]:
    return [path.parent.name for path in parent.glob("*/plan.py")]


def names() -> list[str]:
    """Return the sorted names of the built-in studies and of those in the user's `studies` folder."""
    built_in = _study_names_in(FOLDER)
    user_studies = _study_names_in(Path(OWN_STUDIES))
    for name in user_studies:
        if name in built_in or not (name.isidentifier() and name.isascii()) or (FOLDER / f"{name}.py").exists():
            raise UserError(
                f"{Path(OWN_STUDIES, name)} cannot be a study's folder. Rename it, with letters, digits and _, and "
                "unlike any study of ours."
            )
    return sorted([*built_in, *user_studies])


def default_names() -> list[str]:
    """Return the names of the studies that are built when the user names none."""
    return [name for name in names() if name not in BUILT_ON_REQUEST]


def folder(study: str) -> Path:
    """Return the folder of a built-in study, or else the folder of the user's study of that name."""
    return FOLDER / study if (FOLDER / study / "plan.py").exists() else Path(OWN_STUDIES, study).resolve()


def _import_study_module(study: str, name: str) -> ModuleType:
    # A user's study is imported as part of this package, so that its files can import each other.
    if (parent := str(folder(study).parent)) not in __path__:
        __path__.append(parent)
    return import_module(f"{__name__}.{study}.{name}")


def plan_module(study: str) -> ModuleType:
    """Import and return a study's `plan.py`, and check that it defines `Settings` and `plan`."""
    module = _import_study_module(study, "plan")
    if missing := [name for name in ("Settings", "plan") if not hasattr(module, name)]:
        raise UserError(f"{module.__file__} does not define `{missing[0]}`. docs/adding-a-study.md has an example.")
    return module


def paper(study: str) -> dict[str, Any]:
    """Return the contents of a study's `paper.yaml` with its defaults, or an empty dictionary if it has none."""
    path = folder(study) / "paper.yaml"
    try:
        content = (yaml.safe_load(path.read_bytes()) or {}) if path.exists() else {}
    except yaml.YAMLError as error:
        raise UserError(f"{path} is not valid YAML ({error}). Correct that line.") from error
    contest = content.get("contest", {})
    if "published" in (headline := contest.get("headline", {})):
        if not (isinstance(headline["published"], int | float) and 1 < headline["published"] <= 100):
            raise UserError(f"{path}: `published` is {headline['published']!r}. Give the score in percent, as 98.5.")
        defaults = {"network": contest.get("network", "network"), "model": "network", "claim": "headline"}
        contest["headline"] = headline = defaults | headline
        if headline["model"] == "network":
            content["contest"] = {"network": headline["network"], "claim": headline["claim"]} | contest
    return content


def optional_function(study: str, module: str, function: str) -> Any:
    """Return a function from one of a study's optional modules, or None if the study has no such module."""
    if not (folder(study) / f"{module}.py").exists():
        return None
    return getattr(_import_study_module(study, module), function)
