"""Rendering a page. Everything is escaped, and pictures are embedded, so one file can be sent on its own."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgrepro.analysis.facts import NOT_RUN, PUBLISHED, SOURCE, Row
from ecgrepro.core.pages import templates
from ecgrepro.report import tables
from ecgrepro.report.summary import with_notes

TEMPLATES = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    png: bytes
    note: str = ""

    @property
    def url(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


def claims_table(conclusions: Sequence[Mapping[str, Any]], name: str) -> tables.Table:
    titles = {"The paper claims": "claim", "Outcome": "outcome", "Fidelity": "fidelity", "What we measured": "evidence"}
    rows: list[Row] = [{title: one[key] for title, key in titles.items()} for one in with_notes(conclusions)["claims"]]
    return tables.Table(name, "The paper's claims", rows)


def _as_link(text: str) -> str:
    """Browsers download a file that is in the link itself, where they would open one beside a local page."""
    return f"data:application/octet-stream;base64,{base64.b64encode(text.encode()).decode()}"


def render(template: str, **values: Any) -> str:
    environment = templates(TEMPLATES, autoescape=True)
    environment.globals.update(show=tables.show, interval=tables.interval, with_notes=with_notes, as_link=_as_link)
    environment.globals.update(claims_table=claims_table)
    environment.globals.update(PUBLISHED=PUBLISHED, SOURCE=SOURCE, NOT_RUN=NOT_RUN)
    return environment.get_template(template).render(**values)
