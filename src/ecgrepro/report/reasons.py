"""Wording for the ways in which a run differed from its paper, and from full scale."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import yaml

from ecgrepro.analysis.facts import Facts
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.core.pages import templates
from ecgrepro.data.skipping import MOST_RECORDS_NAMED
from ecgrepro.report import phrases
from ecgrepro.report.html import TEMPLATES


def _format_setting(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_format_setting, value)) or "none"
    if isinstance(value, float):
        return f"{value:g}"
    return "all" if value is None else str(value)


class Reasons:
    """Puts a study's differences and caveats into words, using reasons.yaml and the study's paper.yaml."""

    def __init__(self, facts: Facts, paper: Mapping[str, Any]) -> None:
        self.facts = facts
        self.paper = paper
        self._wordings = yaml.safe_load((TEMPLATES / "reasons.yaml").read_bytes()) | paper.get("reasons", {})
        environment = templates(TEMPLATES)
        environment.filters |= phrases.FILTERS | {"class_name": self.class_name, "setting": self.setting}
        environment.globals["class_name"] = self.class_name
        self._template = cache(environment.from_string)

    def class_name(self, code: str) -> str:
        """Return the full name that paper.yaml gives to a class code, or else the code itself."""
        return self.paper.get("classes", {}).get(code, code)

    def setting(self, key: str) -> str:
        """Describe a changed setting, in the wording under `settings` in paper.yaml if it has one.

        A wording of null marks a value that the paper never states, and gives an empty string.
        """
        changed = self.facts.changed_settings[key]
        values = {name: _format_setting(changed[name]) for name in ("used", "full")}
        listed = self.paper.get("settings", {})
        wordings = listed.get("amount", {}) | listed.get("method", {})
        if key not in wordings:
            return f"{changed['meaning']}: {values['used']}, not {values['full']}"
        return (wordings[key] or "").format(**values)

    def of(self, difference: Difference) -> str:
        """Return the text that describes one difference from the paper."""
        if difference.kind == "stated":
            return self.paper["gaps"][difference.values["index"]]["cause"]
        return self._template(self._wordings[difference.kind]).render(difference.values)

    def _rows_trained_on(self) -> list[dict[str, Any]]:
        return [row for row in self.facts.coverage if row["dataset"] in self.facts.found["data"]["trained_on"]]

    def _data_caveats(self) -> list[str]:
        """Return the caveats about training data that is simulated, missing, partial or unverified."""
        if self.facts.simulated:
            return ["simulated data"]
        rows = self._rows_trained_on()
        wording = {
            "no {} data": [row for row in rows if not row["subjects_found"]],
            "partial copy of {}": [row for row in rows if row["subjects_found"] and row["matches_official"] == "no"],
            "unconfirmed copy of {}": [row for row in rows if row["matches_official"] == "unknown"],
            "leading parts of {}, unverified by hash": [row for row in rows if row["unverified_files"]],
        }
        databases = {text: dict.fromkeys(row["database"] for row in hit) for text, hit in wording.items()}
        return [text.format(", ".join(names)) for text, names in databases.items() if names]

    def _skipped_record_caveats(self) -> list[str]:
        names = list(self.facts.found["data"].get("skipped", {}))
        if len(names) > MOST_RECORDS_NAMED:
            names[MOST_RECORDS_NAMED - 1 :] = [f"{len(names) - MOST_RECORDS_NAMED + 1} more records"]
        return [f"skipped {phrases.listed(names)}, which could not be processed"] if names else []

    def caveats(self) -> list[str]:
        """Return the caveats that apply to the whole run."""
        return [
            *self.paper.get("caveats", []),
            *self._data_caveats(),
            *self._skipped_record_caveats(),
            *(f"no class {name}" for name in self.facts.missing_classes),
            *map(self.of, self.facts.short_of_scale),
            *filter(None, map(self.setting, self.facts.changed_settings)),
        ]

    def stamp(self) -> str:
        """Return the line that names the run's data and preset, which every table and figure carries."""
        facts = self.facts
        if facts.simulated:
            data = "SIMULATED DATA, not a finding"
        elif not facts.found["data"]["downloaded"]:
            data = "Your own recordings"
        elif all(row["matches_official"] == "yes" for row in facts.coverage):
            data = "Real PhysioNet data"
        elif all(row["matches_official"] == "yes" for row in self._rows_trained_on()):
            data = "Real PhysioNet data (outside controls from a partial copy)"
        else:
            data = "Real data from a partial or unconfirmed copy of PhysioNet"
        if facts.missing_classes:
            data += f", WITHOUT class {', '.join(facts.missing_classes)}"
        return f"{data}, preset {facts.preset}"
