"""A finished report as a small folder to commit: a Markdown page, every table, and the main figures."""

import json
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import UndefinedError

from ecgrepro.catalogue import DATABASES, PHYSIONET_CREDIT
from ecgrepro.errors import UserError
from ecgrepro.files import atomic, sha256, write_text
from ecgrepro.pages import templates
from ecgrepro.report import front, tables
from ecgrepro.report.html import TEMPLATES
from ecgrepro.report.summary import TESTS, estimates, with_notes
from ecgrepro.store import read_json, write_json

MARK = "<!-- `ecgrepro publish` wrote this folder, and replaces all of it. -->"
MANIFEST = "published.json"
FRONT_FILES = ("claims.csv", "coverage.csv", "overview.png")
PICTURES = {"overview.png": "Published against measured", "recorders.png": "Familiar and new recorders"}
EARLIER_RULE = (
    "These verdicts are from an earlier release, whose rule did not ask for the paper's data and training, so a "
    "“lower” here does not refute a paper. Run the workflow again for today's."
)
Summary = Mapping[str, Any]


def _text(value: object) -> str:
    """Every value in the page passes through this, since a lab's own class names can hold anything."""
    return re.sub(r"[\\`*\[\]<>|&$~@#]|(?<!\w)_|_(?!\w)", r"\\\g<0>", re.sub(r"\s+", " ", str(value)))


def _headline_table(summary: Summary) -> list[tuple[str, ...]]:
    """A row of titles, then the figures, without the columns that would be empty."""
    rows = [["Result", tables.PUBLISHED, *TESTS.values()]]
    for headline in summary["headlines"]:
        rows.append([headline["label"], "" if headline["published"] is None else f"{headline['published']:g}"])
        for test, estimate in estimates(headline).items():
            score = f"{estimate.value:.1f} ({tables.interval(estimate)})".removesuffix(" ()") if estimate else ""
            rows[-1].append(", ".join(filter(None, [score, headline[f"{test}_verdict"]])))
    return list(zip(*(column for column in zip(*rows, strict=True) if any(column[1:])), strict=True))


def _read(report: Path) -> list[dict[str, Any]]:
    """The studies on the report's front page, papers first."""
    if missing := [name for name in ("metrics.json", *FRONT_FILES) if not (report / name).is_file()]:
        raise UserError(f"{report} has no {missing[0]}. Run the workflow first, or name a finished report.")
    names = [name for name in json.loads((report / "metrics.json").read_bytes()) if name != "simulated"]
    summaries = [read_json(report / name / "summary.json", "summary") for name in names]
    for summary in summaries:
        # A summary that lists no exhibits still has its tables beside it.
        found = sorted((report / summary["study"] / "tables").glob("*.csv"))
        summary.setdefault(
            "exhibits", [{"kind": "table", "name": one.stem, "title": one.stem, "note": ""} for one in found]
        )
        for key in ("conclusions", "classes", "departures"):
            summary.setdefault(key, {})
    return summaries


def _copies(summaries: Sequence[Summary]) -> dict[str, list[str]]:
    """The databases, by how they compare with the official release."""
    states = {row["database"]: row["matches_official"] for summary in summaries for row in summary["coverage"]}
    wording = {"yes": "The official files", "no": "In part, or altered", "unknown": "Unconfirmed", "absent": "Missing"}
    found = {text: sorted(name for name in DATABASES if states.get(name) == state) for state, text in wording.items()}
    return {text: names for text, names in found.items() if names}


def _page(report: Path, summaries: Sequence[Summary], pictures: Sequence[str], folder: Path) -> str:
    manual = [one["study"] for one in summaries if (folder.resolve().parent / f"studies/{one['study']}.md").is_file()]
    origins = [read_json(report / summary["study"] / "provenance.json", "provenance") for summary in summaries]
    coverage = [row for summary in summaries for row in summary["coverage"]]
    used = {row["database"] for row in coverage if row["subjects_found"] and row["matches_official"] != "simulated"}
    page = (
        templates(TEMPLATES, finalize=_text)
        .get_template("published.md")
        .render(
            summaries=summaries,
            stamp=front.overall_stamp(summaries),
            lead=front.lead([summary for summary in summaries if not summary["own"]]),
            rule=summaries[0].get("rule", EARLIER_RULE),
            with_notes=with_notes,
            pictures={name: PICTURES[name] for name in pictures},
            manual=manual,
            headline_table=_headline_table,
            copies=_copies(summaries),
            short=[row for row in coverage if row["matches_official"] in ("no", "unknown", "absent")],
            commits=sorted({origin["commit"] for origin in origins}),
            hardware=sorted({name for origin in origins for name in origin["hardware"]}),
            seed=origins[0]["config"]["seed"],
            credits=[f"{one.title}: {one.credit}." for name, one in DATABASES.items() if name in used],
            physionet=PHYSIONET_CREDIT,
        )
    )
    return re.sub(r" +$", "", f"{MARK}\n{page}", flags=re.MULTILINE)


def _foreign_files(folder: Path) -> list[Path]:
    """What replacing the folder would lose: all but what an earlier call wrote there and nobody has changed."""
    listed = read_json(folder / MANIFEST, "published")["files"] if (folder / MANIFEST).is_file() else {}
    ours = {
        folder / name
        for name, digest in listed.items()
        if (folder / name).is_file() and sha256(folder / name) == digest
    }
    found = (
        [folder] if folder.is_file() else [path for path in folder.rglob("*") if path.is_symlink() or path.is_file()]
    )
    return sorted(set(found) - ours - {folder / MANIFEST})


def publish(report: Path, folder: Path) -> None:
    if foreign := _foreign_files(folder):
        raise UserError(
            f"{foreign[0]} is not as `ecgrepro publish` wrote it, and would be lost. Move it away, or name a new "
            "folder."
        )
    try:
        summaries = _read(report)
        pictures = [name for name in PICTURES if (report / name).is_file()]
        page = _page(report, summaries, pictures, folder)
    except (LookupError, TypeError, ValueError, UndefinedError) as error:
        raise UserError(
            f"The report in {report} is damaged ({error}). Delete it, and run the workflow again."
        ) from error
    files = list(dict.fromkeys([*FRONT_FILES, *pictures]))
    for summary in summaries:
        for exhibit in summary["exhibits"]:
            suffixes = ("csv", "tex") if exhibit["kind"] == "table" else ("png",)
            files += [f"{summary['study']}/{exhibit['kind']}s/{exhibit['name']}.{suffix}" for suffix in suffixes]
    with atomic(folder.resolve()) as scratch:
        write_text(scratch / "README.md", page)
        for name in files:
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(report / name, scratch / name)
        write_json(
            scratch / MANIFEST, "published", {"files": {name: sha256(scratch / name) for name in ["README.md", *files]}}
        )
