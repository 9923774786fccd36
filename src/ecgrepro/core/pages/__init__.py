"""The look that every page shares, and the one Jinja set-up."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

FOLDER = Path(__file__).parent


def templates(*folders: Path, **escaping: Any) -> Environment:
    """The caller says how values are escaped, which differs between HTML and Markdown."""
    return Environment(
        loader=FileSystemLoader([*folders, FOLDER]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        **escaping,
    )
