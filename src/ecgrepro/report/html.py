"""Rendering of HTML pages. All values are escaped, and images are embedded, so a page can be sent as one file."""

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
    """A figure rendered as PNG, with its title and note."""

    name: str
    title: str
    png: bytes
    note: str = ""

    @property
    def url(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


def claims_table(conclusions: Sequence[Mapping[str, Any]], name: str) -> tables.Table:
    """Return the table of a paper's claims and their outcomes, for download as CSV or LaTeX."""
    titles = {"The paper claims": "claim", "Outcome": "outcome", "Fidelity": "fidelity", "What we measured": "evidence"}
    rows: list[Row] = [{title: one[key] for title, key in titles.items()} for one in with_notes(conclusions)["claims"]]
    return tables.Table(name, "The paper's claims", rows)


def _data_url(text: str) -> str:
    """Return a URL that contains `text`. Browsers download such a link, but would open a file beside a local page."""
    return f"data:application/octet-stream;base64,{base64.b64encode(text.encode()).decode()}"


def render(template: str, **values: Any) -> str:
    environment = templates(TEMPLATES, autoescape=True)
    environment.globals.update(show=tables.show, interval=tables.interval, with_notes=with_notes, as_link=_data_url)
    environment.globals.update(claims_table=claims_table)
    environment.globals.update(PUBLISHED=PUBLISHED, SOURCE=SOURCE, NOT_RUN=NOT_RUN)
    return environment.get_template(template).render(**values)
