"""Rewrite what follows the marker in the docs, from docstrings, the catalogue and each paper.yaml."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import griffe
import griffe2md
import yaml
from pydantic import BaseModel

from ecgrepro import studies
from ecgrepro.data.catalogue import DATABASES, PHYSIONET_CREDIT
from ecgrepro.runner.config import Config, resolve
from ecgrepro.specs import flatten
from ecgrepro.studies.settings import StudySettings

DOCS = Path(__file__).parent
MARKER = "<!-- `make docs` writes the rest of this page. -->\n"
JUDGE_METHODS = "table found gap_cause score headline claim_level claim_change claim_gain not_run"
# The public interface by section: each object, with the members to show if not all that have a docstring.
API = {
    "Scoring a model and checking a split": {"score": "", "ScoreReport": "", "check_split": "", "SplitCheck": ""},
    "Classifying a recording": {"predict": "", "Result": "", "UserError": ""},
    "Testing a model of your own": {"load": "", "Study": "windows table classes splits predictions", "Split": ""},
    "Comparing runs": {"compare": "", "RunComparison": ""},
    "Declaring a study": {
        **{f"specs.{name}": "fields" for name in ("Plan", "Source", "Segments", "Images", "Noisy", "Custom", "Run")},
        **{f"specs.{name}": "fields" for name in ("Fit", "Split", "Network", "Training", "Head", "Audit")},
        "studies.settings.StudySettings": "make_heads",
        "studies.audits.audits_of": "",
        "data.datasets.dataset.Dataset": "",
        "data.datasets.dataset.write_dataset": "",
    },
    "Judging a study": {
        "analysis.judge.Judge": JUDGE_METHODS,
        "analysis.evidence.reading.Evidence": "runs scores by_protocol predictions history samples audit",
        "evaluation.metrics.Metric": "",
        "evaluation.scores.Scores": "estimate only by_training confusion weighing",
        "evaluation.intervals.Estimate": "fields",
    },
    "Writing a rule": {"job": ""},
}


def descriptions(section: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, field in section.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from descriptions(type(field.default), f"{prefix}{name}.")
        else:
            # A study that only changes a shared setting's default keeps its description.
            text = field.description or StudySettings.model_fields[name].description
            yield prefix + name, " ".join(str(text).split())


def settings_tables() -> str:
    shipped = yaml.safe_load((DOCS.parent / "config.yaml").read_text())
    values = [flatten(resolve(shipped | {"preset": preset})) for preset in ("paper", "workstation", "laptop", "demo")]
    blocks = {"General": descriptions(Config)}
    blocks |= {name: descriptions(studies.plan_module(name).Settings, f"{name}.") for name in studies.names()}
    lines = []
    for title, keys in blocks.items():
        lines += [
            f"\n## {title}\n",
            "| Key | Meaning | paper | workstation | laptop | demo |",
            "|---|---|---|---|---|---|",
        ]
        for key, text in keys:
            full, *reduced = (f"`{json.dumps(own[key])}`".replace('"', "") for own in values)
            cells = (f"`{key.removeprefix(f'{title}.')}`", text, full, *(one * (one != full) for one in reduced))
            lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def study_notes(study: str) -> str:
    paper = yaml.safe_load((studies.FOLDER / study / "paper.yaml").read_text(encoding="utf-8"))
    lines = [f"\nThe paper: {paper['citation']}", f"\n{paper.get('method', '')}"] if "citation" in paper else []
    lines += ["\n## Protocols\n", *(f"- `{name}`: {text}" for name, text in paper["protocols"].items())]
    lines += [f"\n## {'Limits' if paper.get('own') else 'Departures from the paper'}\n"]
    return "\n".join([*lines, *(f"- {text}" for text in paper["departures"])]) + "\n"


def data_credits() -> str:
    lines = [f"- {database.title} ({name}): {database.credit}." for name, database in DATABASES.items()]
    return "\n".join(["", *lines, f"- {PHYSIONET_CREDIT}", ""])


def api_reference() -> str:
    package = griffe.load("ecgrepro", search_paths=[DOCS.parent / "src"], docstring_parser="google")
    options = {"heading_level": 3, "summary": False, "show_bases": False, "show_if_no_docstring": False}
    options |= {"members_order": "source", "show_root_members_full_path": False, "show_object_full_path": False}
    options |= {"inherited_members": False, "merge_init_into_class": False, "line_length": 120}
    parts = []
    for title, objects in API.items():
        parts.append(f"\n## {title}\n")
        for name, shown in objects.items():
            members = shown.split() or None
            if shown == "fields":
                members = [key for key, one in package[name].attributes.items() if "property" not in one.labels]
            text = griffe2md.render_object_docs(package[name], options | {"members": members}, format_md=True)
            parts.append(re.sub(r"\[([^]]+)\]\(#[^)]*\)", r"\1", text))  # a git host has no anchors for types
    return "\n".join(parts)


def pages() -> dict[Path, str]:
    generated = {
        DOCS / "configuration.md": settings_tables(),
        DOCS / "data.md": data_credits(),
        DOCS / "api.md": api_reference(),
    }
    generated |= {path: study_notes(path.stem) for path in (DOCS / "studies").glob("*.md")}
    return {path: path.read_text(encoding="utf-8").split(MARKER)[0] + MARKER + text for path, text in generated.items()}


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content, encoding="utf-8")
