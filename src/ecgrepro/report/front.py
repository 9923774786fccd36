"""The report's front page, and the figures and tables that span all studies."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ecgrepro.analysis.facts import Row
from ecgrepro.core.csv_output import to_csv
from ecgrepro.core.files import PathLike, write_bytes, write_text
from ecgrepro.core.generated_folders import REPORT_FILE_LIST, write_file_list
from ecgrepro.core.store import read_json
from ecgrepro.report import figures
from ecgrepro.report.article import write_article
from ecgrepro.report.html import Picture, render
from ecgrepro.report.published_pages import DAGGER, published_content
from ecgrepro.report.summary import (
    estimate_of,
    estimates,
    headline_rows,
    leading_rows,
    name_of,
    overall_stamp,
    read_study,
)
from ecgrepro.report.tables import Table

SERIES = {"paper": "our rerun", "patient": "new people", "baseline": "simple baseline, on the paper's split"}


def _metrics(all_claims: Sequence[Mapping[str, Any]], simulated: bool) -> dict[str, Any]:
    """Return the plain accuracy of every model, by study and protocol, for `dvc metrics`."""
    tree: dict[str, Any] = {"simulated": simulated}
    for claim in all_claims:
        if (claim["table"], claim["metric"]) == ("all", "accuracy"):
            tree.setdefault(claim["study"], {}).setdefault(claim["protocol"], {})[claim["model"]] = round(
                claim["measured"], 2
            )
    return tree


def _overview_figure(summaries: Sequence[Mapping[str, Any]]) -> Figure:
    """Draw each published score beside our replication, our score on unseen patients and the baseline's score."""
    rows = []
    for summary in summaries:
        name = name_of(summary) + ("" if summary["has_evidence"] else DAGGER)
        for row in leading_rows(summary):
            series = {title: estimate_of(row, key) for key, title in SERIES.items()}
            rows.append((f"{name}\n{row['label']}", row["published"], series))
    return figures.dots(rows, "percent, with 95% intervals")


def _external_test_figure(summaries: Sequence[Mapping[str, Any]]) -> Figure | None:
    """Draw each external test beside the same networks' internal test. Return None if no study has an external test."""
    rows = [
        (
            f"{name_of(summary)}: {headline['label']}",
            None,
            {"familiar recorder": estimates(headline)["patient"], "new recorder": estimates(headline)["recorder"]},
        )
        for summary in summaries
        for headline in summary["headlines"]
        if headline["recorder"]
    ]
    return figures.dots(rows, "percent, on new people, with 95% intervals", first_colour=1) if rows else None


def draw_pictures(summaries: Sequence[Mapping[str, Any]], folder: Path) -> list[Picture]:
    """Write the front page's figures to `folder`, and return them. They show only the papers, if there are any."""
    shown = [summary for summary in summaries if not summary["own"]] or summaries
    drawn = {
        "overview.png": ("Published against measured", _overview_figure(shown)),
        "recorders.png": ("The same networks on familiar and on new recorders", _external_test_figure(shown)),
    }
    simulated, pictures = any(summary["simulated"] for summary in summaries), []
    for name, (title, figure) in drawn.items():
        (folder / name).unlink(missing_ok=True)
        if figure:
            pictures.append(Picture(name, title, figures.to_png(figure, overall_stamp(shown), simulated)))
            write_bytes(folder / name, pictures[-1].png)
    return pictures


def write_shared_tables(summary_paths: Sequence[PathLike], outputs: Mapping[str, PathLike]) -> None:
    """Write claims.csv, coverage.csv and metrics.json from the studies' summaries."""
    summaries = sorted((read_json(path, "summary") for path in summary_paths), key=lambda summary: summary["own"])
    for name in ("claims", "coverage"):
        rows = [row for summary in summaries for row in summary[name]]
        columns = list(dict.fromkeys(column for row in rows for column in row))
        write_text(outputs[name], to_csv(columns, ([row.get(column) for column in columns] for row in rows)))
    claims = [claim for summary in summaries for claim in summary["claims"]]
    simulated = any(summary["simulated"] for summary in summaries)
    write_text(outputs["metrics"], json.dumps(_metrics(claims, simulated), indent=1) + "\n")


def write_front_page(
    summary_paths: Sequence[PathLike], outputs: Mapping[str, PathLike], unfinished: Sequence[str] = ()
) -> None:
    """Write the front page, with its figures, its shared tables and the article.

    `unfinished` names the studies that were asked for but failed.
    """
    studies = sorted((read_study(Path(path).parent) for path in summary_paths), key=lambda study: study["own"])
    folder = Path(outputs["page"]).parent
    pictures = draw_pictures(studies, folder)
    write_article(studies, pictures, folder)
    write_shared_tables(summary_paths, outputs)
    content = published_content(studies)
    overview: list[Row] = [
        {"Paper": paper["name"]} | dict(zip(content["overview_titles"], row, strict=True))
        for paper in content["papers"]
        for row in paper["overview"]
    ]
    html = render(
        "front.html",
        title="Do published ECG classifiers hold up?",
        **content,
        overview_table=Table("overview", "Published against measured", overview),
        unfinished=unfinished,
        pictures=[replace(picture, name="") for picture in pictures],  # A name would link to a study's figure.
        studies=[
            (study, Table(f"{study['study']}-in-short", "", headline_rows(study["headlines"])))
            for study in ({**one, "name": name_of(one)} for one in studies)
        ],
    )
    write_text(outputs["page"], html)
    write_file_list(folder / REPORT_FILE_LIST, [Path(path) for _, path in outputs.items()])
