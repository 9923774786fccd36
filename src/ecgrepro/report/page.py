"""A study's page as its report fills it: sections, tables, figures and claims."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from matplotlib.figure import Figure

from ecgrepro.evaluation.intervals import margin_of_mean, wilson
from ecgrepro.evaluation.scores import Estimate, Scores
from ecgrepro.files import write_bytes, write_text
from ecgrepro.report import caveats, claims, figures, verdicts
from ecgrepro.report.claims import Metric
from ecgrepro.report.html import Picture
from ecgrepro.report.results import Results
from ecgrepro.report.standing import Standing
from ecgrepro.report.summary import TESTS
from ecgrepro.report.tables import NOT_RUN, Row, Table
from ecgrepro.report.verdicts import Gap, Judgement
from ecgrepro.spreadsheet import is_blank

ANOTHER_QUANTITY = Gap(
    "The printed figure is not the same quantity as ours, as the table's note explains",
    "the authors' confusion matrix",
    other_contest=True,
)


class Page:
    def __init__(self, results: Results, folder: Path) -> None:
        source = results.paper_file
        self.paper: dict[str, Any] = yaml.safe_load(source.read_text(encoding="utf-8")) if source.exists() else {}
        self.results, self.folder = results, folder
        self.simulated, self.stamp = caveats.is_simulated(results), caveats.stamp(results)
        missing = caveats.missing_classes(results)
        self.comparable = not (self.simulated or missing)
        self.standing = Standing(results, self.paper)
        self.caveats = [
            *caveats.of_data(results),
            *(f"no class {name}" for name in missing),
            *self.standing.in_words(),
            *caveats.of_settings(results, self.paper),
        ]
        self.blocks: list[tuple[str, Any]] = []
        self.claims: list[dict[str, Any]] = []
        self.headlines: list[dict[str, Any]] = []
        self.findings: list[str] = []
        self.conclusions: list[dict[str, Any]] = []
        self.new_people: Estimate | None = None  # the paired change from the paper's split
        # By identity, since a headline and a side run can score the same.
        self._of_smaller_runs: dict[int, Estimate] = {}
        self.chains: list[Any] = []  # of `steps`

    def section(self, title: str) -> None:
        self.blocks.append(("section", title))

    def text(self, text: str) -> None:
        self.blocks.append(("text", text))

    def _smaller_note(self, rows: Sequence[Row]) -> str:
        cells = [cell for row in rows for cell in row.values() if isinstance(cell, Estimate)]
        count = sum(id(cell) in self._of_smaller_runs for cell in cells)
        return f"{'All' if count == len(cells) else 'Some'} of our figures here are from smaller side runs." * bool(
            count
        )

    def if_smaller(self, experiment: str | None) -> str:
        """A sentence for a figure or finding, which cannot tell by itself where its numbers come from."""
        return " This is from smaller side runs." * bool(self.standing.smaller(experiment))

    def table(self, name: str, title: str, rows: Sequence[Row], note: str = "", folded: bool = False) -> None:
        if rows:
            table = Table(name, title, rows, f"{note} {self._smaller_note(rows)}".strip(), folded)
            write_text(self.folder / "tables" / f"{name}.csv", table.csv(self.stamp))
            write_text(self.folder / "tables" / f"{name}.tex", table.latex(self.stamp))
            self.blocks.append(("table", table))

    def figure(self, name: str, title: str, figure: Figure, note: str = "", source: str = "") -> None:
        """`source` names data that is not the study's own."""
        stamp = f"{source}, preset {self.results.layout.preset}" if source and not self.simulated else self.stamp
        figures.spell_classes(figure, self.paper.get("classes", {}))
        picture = Picture(name, title, figures.to_png(figure, stamp, not self.comparable), note)
        write_bytes(self.folder / "figures" / f"{name}.png", picture.png)
        self.blocks.append(("figure", picture))

    def _as_tested(
        self, table: str, metric: Metric, published: float, scores: Scores, runs: Sequence[float]
    ) -> Estimate:
        """A published figure is an estimate too: 59 of 60 is not exact."""
        sizes = self.standing.scale_of(scores.experiment).get("test_samples", {})
        size = sizes.get(table, sizes.get("usual", np.inf))
        of_one_class = metric.of in scores.classes and metric.name != "accuracy"
        estimate = wilson(published, min(size / (len(scores.classes) if of_one_class else 1), 1e12))
        margin = margin_of_mean(np.array(runs, float))
        return estimate.widened(margin, margin)

    def judge(
        self,
        table: str,
        protocol: str,
        metric: Metric,
        published: float | None,
        scores: Scores,
        gaps: Sequence[Gap] = (),
        printed_runs: Sequence[float] = (),
    ) -> Judgement:
        """`printed_runs` are the paper's own repeats, where `published` is their mean."""
        if published is None or self.simulated:
            return Judgement()
        gaps = [*self.standing.gaps(scores.experiment, protocol), *gaps, *[ANOTHER_QUANTITY] * (not metric.judged)]
        theirs = self._as_tested(table, metric, published, scores, printed_runs)
        judgement = verdicts.of_figure(theirs, metric.estimate(scores), scores.trainings, gaps)
        return self.standing.with_cost(judgement, scores.experiment)

    def measurement(
        self, table: str, model: str, protocol: str, metric: str, estimate: Estimate, trainings: int, *notes: str
    ) -> None:
        """Enter a row in claims.csv that has no published figure."""
        caveats_ = "; ".join(filter(None, [*self.paper.get("caveats", []), *notes, *self.caveats]))
        values = (self.results.study, table, model, protocol, metric, None, *estimate, "", caveats_, trainings, "")
        self.claims.append(dict(zip(claims.COLUMNS, values, strict=True)))

    def claim(
        self,
        table: str,
        model: str,
        protocol: str,
        metric: Metric,
        published: float | None,
        scores: Scores | None,
        caveat: str = "",
        gaps: Sequence[Gap] = (),
        printed_runs: Sequence[float] = (),
    ) -> Estimate | str:
        """Enter a row in claims.csv, and return the table cell for it."""
        if scores is None:
            return NOT_RUN
        estimate = metric.estimate(scores)
        if self.standing.smaller(scores.experiment):
            self._of_smaller_runs[id(estimate)] = estimate
        if not is_blank(estimate.value):
            judgement = self.judge(table, protocol, metric, published, scores, gaps, printed_runs)
            causes = (gap.cause for gap in (*self.standing.smaller(scores.experiment), *gaps))
            self.measurement(table, model, protocol, metric.key, estimate, scores.trainings, caveat, *causes)
            self.claims[-1] |= {"published": published, "verdict": judgement.verdict, "reason": judgement.reason}
        return estimate

    def headline(
        self,
        label: str,
        metric: Metric,
        published: float | None,
        scores: Mapping[Any, Scores | None],
        printed_runs: Sequence[float] = (),
        table: str = "",
        remark: str = "",
    ) -> None:
        """A row of the summary on this page and the front page, and of claims.csv. `table` is the paper's.

        `remark` follows the label for readers only, since programs find the row in claims.csv by its label.
        """
        row: dict[str, Any] = {"label": label + remark, "published": published and float(published)}
        for test in TESTS:
            row |= {test: None, f"{test}_verdict": ""}
            if (found := scores.get(test)) and not is_blank(metric.estimate(found).value):
                # No paper here claims anything of a new recorder.
                new = test == "recorder"
                row[test] = self.claim(
                    table,
                    label + " (new recorder)" * new,
                    "patient" if new else test,
                    metric,
                    None if new else row["published"],
                    found,
                    printed_runs=printed_runs,
                )
                self.claims[-1]["table"] = "headline"
                row[f"{test}_verdict"] = self.claims[-1]["verdict"]
        if any(row[test] for test in TESTS):
            self.headlines.append(row)
