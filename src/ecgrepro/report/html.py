"""Rendering a page. Everything is escaped, and pictures are embedded, so one file can be sent on its own."""

import base64
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ecgrepro.report import tables


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    png: bytes
    note: str = ""

    @property
    def url(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


def templates(**escaping: Any) -> Environment:
    """The caller says how values are escaped, which differs between HTML and Markdown."""
    return Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        **escaping,
    )


def render(template: str, **values: Any) -> str:
    environment = templates(autoescape=True)
    environment.globals.update(show=tables.show, interval=tables.interval)
    environment.globals.update(PUBLISHED=tables.PUBLISHED, SOURCE=tables.SOURCE, NOT_RUN=tables.NOT_RUN)
    return environment.get_template(template).render(**values)
