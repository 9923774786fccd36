"""The templates and styles that every page shares, and the Jinja environment that renders them."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

FOLDER = Path(__file__).parent


def templates(*folders: Path, **escaping: Any) -> Environment:
    """Return a Jinja environment that looks for templates in `folders`, and then among the shared ones.

    The caller passes the options for escaping values, which differ between HTML and Markdown.
    """
    return Environment(
        loader=FileSystemLoader([*folders, FOLDER]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        **escaping,
    )
