"""Rewrites what follows the marker in the docs, from the settings' docstrings, the catalogue and each paper.yaml."""

import json
from collections.abc import Iterator
from pathlib import Path

import yaml
from pydantic import BaseModel

from ecgrepro import studies
from ecgrepro.data.catalogue import DATABASES, PHYSIONET_CREDIT
from ecgrepro.runner.config import Config, resolve
from ecgrepro.specs import flatten
from ecgrepro.studies.settings import StudySettings

DOCS = Path(__file__).parent
MARKER = "<!-- `make docs` writes the rest of this page. -->\n"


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
    blocks |= {name: descriptions(studies.declaration(name).Settings, f"{name}.") for name in studies.names()}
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


def pages() -> dict[Path, str]:
    generated = {DOCS / "configuration.md": settings_tables(), DOCS / "data.md": data_credits()}
    generated |= {path: study_notes(path.stem) for path in (DOCS / "studies").glob("*.md")}
    return {path: path.read_text(encoding="utf-8").split(MARKER)[0] + MARKER + text for path, text in generated.items()}


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content, encoding="utf-8")
