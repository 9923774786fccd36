"""One folder a study: `plan.py` declares it, and `paper.yaml` and `report.py` compare it with its paper."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.parent.name for path in FOLDER.glob("*/plan.py"))


def declaration(study: str) -> ModuleType:
    """The module with the study's `Settings` class and `plan` function."""
    return import_module(f"ecgrepro.studies.{study}.plan")
