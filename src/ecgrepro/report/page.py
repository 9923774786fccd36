"""A study's page as its report fills it: sections, tables, figures and claims."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from matplotlib.figure import Figure

from ecgrepro.evaluation.scores import Estimate, Scores
from ecgrepro.files import write_bytes, write_text
from ecgrepro.report import caveats, claims, figures
from ecgrepro.report.claims import Metric
from ecgrepro.report.html import Picture
from ecgrepro.report.results import Results
from ecgrepro.report.summary import TESTS
from ecgrepro.report.tables import NOT_RUN, Row, Table
from ecgrepro.spreadsheet import is_blank


class Page:
    def __init__(self, results: Results, folder: Path) -> None:
        source = results.paper_file
        self.paper: dict[str, Any] = yaml.safe_load(source.read_text(encoding="utf-8")) if source.exists() else {}
        self.results, self.folder = results, folder
        self.simulated, self.stamp = caveats.is_simulated(results), caveats.stamp(results)
        missing = caveats.missing_classes(results)
        self.comparable = not (self.simulated or missing)
        self.caveats = [
            *caveats.of_data(results),
            *(f"no class {name}" for name in missing),
            *caveats.of_settings(results),
        ]
        self.blocks: list[tuple[str, Any]] = []
        self.claims: list[dict[str, Any]] = []
        self.headlines: list[dict[str, Any]] = []
        self.findings: list[str] = []

    def section(self, title: str) -> None:
        self.blocks.append(("section", title))

    def text(self, text: str) -> None:
        self.blocks.append(("text", text))

    def table(self, name: str, title: str, rows: Sequence[Row], note: str = "", folded: bool = False) -> None:
        if rows:
            table = Table(name, title, rows, note, folded)
            write_text(self.folder / "tables" / f"{name}.csv", table.csv(self.stamp))
            write_text(self.folder / "tables" / f"{name}.tex", table.latex(self.stamp))
            self.blocks.append(("table", table))

    def figure(self, name: str, title: str, figure: Figure, note: str = "") -> None:
        picture = Picture(name, title, figures.to_png(figure, self.stamp, not self.comparable), note)
        write_bytes(self.folder / "figures" / f"{name}.png", picture.png)
        self.blocks.append(("figure", picture))

    def claim(
        self,
        table: str,
        model: str,
        protocol: str,
        metric: Metric,
        published: float | None,
        scores: Scores | None,
        caveat: str = "",
    ) -> Estimate | str:
        """Enter a row in claims.csv, and return the table cell for it."""
        if scores is None:
            return NOT_RUN
        estimate = metric.estimate(scores)
        if not is_blank(estimate.value):
            values = (
                *(self.results.study, table, model, protocol, metric.key, published, *estimate),
                claims.verdict(published, estimate, self.comparable and metric.judged),
                "; ".join([*self.paper.get("caveats", []), *filter(None, [caveat]), *self.caveats]),
            )
            self.claims.append(dict(zip(claims.COLUMNS, values, strict=True)))
        return estimate

    def headline(
        self, label: str, metric: Metric, published: float | None, scores: Mapping[Any, Scores | None]
    ) -> None:
        """A row of the summary at the top of this page, and of the front page."""
        row: dict[str, Any] = {"label": label, "published": published and float(published)}
        for test in TESTS:
            found = scores.get(test)
            estimate = metric.estimate(found) if found else None
            row[test] = estimate
            row[f"{test}_verdict"] = (
                claims.verdict(published, estimate, self.comparable and metric.judged) if estimate else ""
            )
        if any(row[test] for test in TESTS):
            self.headlines.append(row)
