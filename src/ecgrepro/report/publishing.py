"""Publication of a finished report as a small folder that can be committed to git.

The folder holds a front page, a page for each study, the article, and their tables and figures.
"""

import csv
import json
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import UndefinedError
from typst import TypstError

from ecgrepro.core.destinations import replacing_folder
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import write_text
from ecgrepro.core.generated_folders import foreign_files, write_file_list
from ecgrepro.core.layout import PUBLISHED_RUN
from ecgrepro.core.pages import templates
from ecgrepro.core.store import read_json, write_json
from ecgrepro.report.article import write_article
from ecgrepro.report.front import draw_pictures
from ecgrepro.report.html import TEMPLATES
from ecgrepro.report.published_pages import published_content
from ecgrepro.report.summary import StudySummary, read_study, upgrade_summary

MARK = "<!-- `ecgrepro publish` wrote this folder, and replaces all of it. -->"
TABLE_START = "<!-- `make results` writes this table. -->"
TABLE_END = "<!-- End of the table. -->"
MANIFEST = "published.json"
STUDY = "study.json"  # a study's summary, which lets it stay on the front page when other studies are replaced
SHARED_TABLES = ("claims.csv", "coverage.csv")


def _escape_markdown(value: object) -> str:
    """Escape a value for Markdown. Every value on a page is escaped, since a user's class names can hold anything."""
    return re.sub(r"[\\`*\[\]<>|&$~@#]|(?<!\w)_|_(?!\w)", r"\\\g<0>", re.sub(r"\s+", " ", str(value)))


def _markdown_rows(table: Mapping[str, Any]) -> list[list[str]]:
    """Return a table's titles and rows. Markdown has one header row, so each title starts with its group's name."""
    groups = [name for name, span in table["groups"] for _ in range(span)] or [""] * len(table["titles"])
    return [[": ".join(filter(None, pair)) for pair in zip(groups, table["titles"], strict=True)], *table["rows"]]


def _render_markdown(template: str, **values: Any) -> str:
    page = (
        templates(TEMPLATES, finalize=_escape_markdown).get_template(template).render(cells_of=_markdown_rows, **values)
    )
    return re.sub(r"\n{3,}", "\n\n", re.sub(r" +$", "", page, flags=re.MULTILINE))


def _write_page(path: Path, template: str, **values: Any) -> None:
    write_text(path, f"{MARK}\n{_render_markdown(template, **values)}")


def _studies_to_publish(report: Path, only: Sequence[str]) -> list[str]:
    """Return the names of the report's studies, or of just those in `only` if that is not empty."""
    if missing := [name for name in ("metrics.json", *SHARED_TABLES) if not (report / name).is_file()]:
        raise UserError(f"{report} has no {missing[0]}. Run the workflow first, or name a finished report.")
    names = [name for name in json.loads((report / "metrics.json").read_bytes()) if name != "simulated"]
    if not names:
        raise ValueError("it lists no study")
    if absent := [name for name in only if name not in names]:
        raise UserError(f"{report} has no study {absent[0]}. Build reports/{absent[0]}, or name {' or '.join(names)}.")
    return [name for name in names if name in only or not only]


def _read_kept_studies(folder: Path, replaced: Sequence[str]) -> list[StudySummary]:
    """Return the summaries of the studies that are already published in `folder`, except those in `replaced`."""
    names = [path.name for path in sorted(folder.glob("*")) if path.is_dir() and path.name not in replaced]
    if old := [name for name in names if not (folder / name / STUDY).is_file()]:
        raise UserError(
            f"{folder / old[0]} is from an earlier release, and cannot be kept. Name a new folder, or publish without "
            "--only, which drops every study that the report lacks."
        )
    return [upgrade_summary(read_json(folder / name / STUDY, "study")) for name in names]


def _merge_csv(sources: Mapping[str, Path], name: str, target: Path) -> None:
    """Write the CSV file `name` to `target`, taking each study's rows from that study's folder in `sources`."""
    rows = []
    for study, source in sources.items():
        with (source / name).open(encoding="utf-8", newline="") as file:
            rows += [row for row in csv.DictReader(file) if row["study"] == study]
    with (target / name).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _write_contents(
    target: Path, studies: Sequence[StudySummary], sources: Mapping[str, Path], manual: Path, folder: Path
) -> None:
    """Write every page to the scratch folder `target`, with links that will hold once it has become `folder`."""
    for study in studies:
        name = study["study"]
        # An interval's last digits depend on the processor, so they are rounded to give the same text on any machine.
        rounded = json.loads(json.dumps(study), parse_float=lambda text: round(float(text), 9))
        write_json(target / name / STUDY, "study", rounded)
        for exhibit in study["exhibits"]:
            for suffix in ("csv", "tex") if exhibit["kind"] == "table" else ("png",):
                file = Path(name, f"{exhibit['kind']}s", f"{exhibit['name']}.{suffix}")
                (target / file).parent.mkdir(exist_ok=True)
                shutil.copyfile(sources[name] / file, target / file)
    for name in SHARED_TABLES:
        _merge_csv(sources, name, target)
    pictures = draw_pictures(studies, target)
    content = published_content(studies)
    write_article(studies, pictures, target)
    _write_page(target / "README.md", "published.md", pictures=pictures, folder="", **content)
    for study in (*content["papers"], *content["own"]):
        page = manual / f"{study['study']}.md"
        link = Path(os.path.relpath(page, folder.resolve() / study["study"])).as_posix() if page.is_file() else ""
        _write_page(target / study["study"] / "README.md", "published_study.md", manual_link=link, **study)
    write_file_list(target / MANIFEST)


def publish(report: Path, folder: Path, only: Sequence[str] = ()) -> None:
    """Publish the finished report in `report` to `folder`, replacing what was published there.

    With `only`, just those studies are taken from the report, and the folder's other studies are kept.
    """
    if foreign := foreign_files(folder / MANIFEST):
        raise UserError(
            f"{foreign[0]} is not as `ecgrepro publish` wrote it, and would be lost. Move it away, or name a new "
            "folder."
        )
    try:
        names = _studies_to_publish(report, only)
        studies = [*(read_study(report / name) for name in names), *(_read_kept_studies(folder, names) if only else [])]
        studies.sort(key=lambda study: (study["own"], study["study"]))
        sources = {study["study"]: report if study["study"] in names else folder for study in studies}
        with replacing_folder(folder) as scratch:
            _write_contents(scratch, studies, sources, folder.resolve().parent.parent / "docs/studies", folder)
    except (LookupError, TypeError, ValueError, UndefinedError, TypstError) as error:
        raise UserError(
            f"The report in {report} is damaged ({error}). Delete it, and run the workflow again."
        ) from error


def refuse_published_pages(folder: Path) -> None:
    """Raise an error if `folder` is reports/published, which only the published evidence may be written to."""
    if [name.lower() for name in folder.resolve().parts[-2:]] == ["reports", PUBLISHED_RUN]:
        raise UserError(
            f"{folder} is for the project's published results, which only `make results` writes. Name another folder."
        )


def update_readme(readme: Path, folder: Path) -> None:
    """Write the overview table of the published `folder` between the two marker comments in the README."""
    before, _, rest = readme.read_text(encoding="utf-8").partition(TABLE_START)
    _, has_marks, after = rest.partition(TABLE_END)
    if not has_marks:
        raise UserError(f"{readme} has no place for the table. Add the lines {TABLE_START} and {TABLE_END}.")
    place = Path(os.path.relpath(folder, readme.parent)).as_posix()
    table = _render_markdown("overview.md", folder=f"{place}/", **published_content(_read_kept_studies(folder, [])))
    write_text(readme.resolve(), f"{before}{TABLE_START}\n\n{table.strip()}\n\n{TABLE_END}{after}")
