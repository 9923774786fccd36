"""A study's page, as its template fills it. The template's calls below give each fact its words and its place."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Claim, Facts, SmallerRunEstimate
from ecgrepro.analysis.verdicts import LOWER, SAME
from ecgrepro.core.pages import templates
from ecgrepro.data.catalogue import short_name
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.report import figures, phrases
from ecgrepro.report.credits import authors_of
from ecgrepro.report.html import TEMPLATES, Picture
from ecgrepro.report.reasons import Reasons
from ecgrepro.report.tables import Table

Body = Callable[[], str] | None  # of a template's `call` block, which is rendered only if its subject is there


@dataclass(frozen=True)
class Section:
    title: str


@dataclass(frozen=True)
class Text:
    text: str


def _tidy(text: str | Body) -> str:
    return " ".join((text() if callable(text) else text or "").split())


def _what_we_measured(claim: Claim, sides: Sequence[str], split: str) -> str:
    """A claim that is not about a score is left to its template."""
    if claim.measured is None:
        return "Not measured."
    if claim.metric is None:
        return ""
    if claim.sides:
        first, second = (f"{score:.1f}% {name}" for score, name in zip(claim.sides, sides, strict=True))
        return f"{claim.metric.title} is {first} and {second}: {phrases.change(claim.measured)}, paired."
    text = f"We measure {phrases.percent(claim.measured)} on {split}"
    if claim.verdict is None or claim.verdict.gap is None:
        return f"{text}."
    text += f", a gap of {phrases.points(claim.verdict.gap)}."
    if claim.verdict.outcome == LOWER and claim.verdict.fidelity == SAME and claim.trainings > 1:
        text += " The figure did not reproduce."
    return text


class Page:
    def __init__(self, facts: Facts, paper: Mapping[str, Any], drawn: Mapping[str, Figure]) -> None:
        self.facts = facts
        self.paper = paper
        self.reasons = Reasons(facts, paper)
        self.stamp = self.reasons.stamp()
        self.blocks: list[Section | Text | Table | Picture] = []
        self.answer = ""
        self.reason = ""
        self.findings: list[str] = []
        self.findings_on: dict[str, list[str]] = {}
        self.conclusions: list[dict[str, Any]] = []
        self._tables = dict(facts.tables)
        self._figures = dict(drawn)
        self._claims = dict(facts.claims)

    def section(self, title: str) -> str:
        """One that nothing follows is dropped."""
        if self.blocks and isinstance(self.blocks[-1], Section):
            self.blocks.pop()
        self.blocks.append(Section(title))
        return ""

    def text(self, caller: Body) -> str:
        self.blocks.append(Text(_tidy(caller)))
        return ""

    def opening(self, caller: Body) -> str:
        self.answer = _tidy(caller)
        return ""

    def because(self, reason: str, caller: Body) -> str:
        """What lies behind the score: in a few words for the first table, and as the answer's last sentence."""
        if self.facts.answer:
            self.reason = _tidy(reason)
            self.answer = f"{self.answer} {_tidy(caller)}".strip()
        return ""

    def finding(self, caller: Body, on: str = "") -> str:
        """The article repeats those that bear on a cause, "person" or "recorder"."""
        if text := _tidy(caller):
            self.findings.append(text)
            if on:
                self.findings_on.setdefault(on, []).append(text)
        return ""

    def table(self, name: str, title: str, note: str = "", folded: bool = False, caller: Body = None) -> str:
        if rows := self._tables.pop(name, None):
            cells = [cell for row in rows for cell in row.values() if isinstance(cell, Estimate)]
            smaller = [isinstance(cell, SmallerRunEstimate) for cell in cells]
            note = _tidy(caller or note)
            if any(smaller):
                note += f" {'All' if all(smaller) else 'Some'} of our figures here are from smaller runs."
            self.blocks.append(Table(name, title, rows, note.strip(), folded))
        return ""

    def figure(self, name: str, title: str, note: str = "", source: str = "", caller: Body = None) -> str:
        """`source` names data that is not the study's own."""
        if figure := self._figures.pop(name, None):
            facts = self.facts
            stamp = f"{source}, preset {facts.preset}" if source and not facts.simulated else self.stamp
            png = figures.to_png(figure, stamp, alarming=facts.simulated or bool(facts.missing_classes))
            self.blocks.append(Picture(name, title, png, _tidy(caller or note)))
        return ""

    def claim(
        self,
        key: str,
        statement: str,
        sides: Sequence[str] = ("first", "second"),
        split: str = "the paper's split",
        caller: Body = None,
    ) -> str:
        """`{}` in the statement is the paper's figure. The body follows what we measured, if anything was."""
        if claim := self._claims.pop(key, None):
            published = "" if claim.published is None else phrases.as_printed(round(claim.published, 2))
            remark = "" if claim.measured is None else _tidy(caller)
            verdict = claim.verdict
            self.conclusions.append(
                {
                    "claim": statement.replace("{}", published),
                    "outcome": verdict.outcome if verdict else "",
                    "fidelity": verdict.fidelity if verdict else "",
                    "is_counted": not verdict or verdict.is_counted,
                    "evidence": f"{_what_we_measured(claim, sides, split)} {remark}".strip(),
                    "causes": [self.reasons.of(one) for one in verdict.differences] if verdict else [],
                }
            )
        return ""

    def unworded(self) -> list[str]:
        return [*self._claims, *self._tables, *self._figures]

    def fill(self, evidence: Evidence, study_folder: Path) -> None:
        """page.jinja includes the study's own words.jinja. What neither places is added under its name."""
        environment = templates(study_folder, TEMPLATES)
        environment.filters |= phrases.FILTERS | {"short_name": short_name, "authors": authors_of}
        environment.filters |= {"class_name": self.reasons.class_name, "reason": self.reasons.of}
        calls = (self.opening, self.because, self.section, self.text, self.finding, self.table, self.figure, self.claim)
        environment.globals |= {call.__name__: call for call in calls}
        environment.globals |= {"facts": self.facts, "found": self.facts.found, "claims": self.facts.claims}
        environment.globals |= {"paper": self.paper, "settings": evidence.settings, "plan": evidence.plan}
        environment.get_template("page.jinja").render()
        self.section("Other results")
        for name in self.unworded():
            for call in (self.claim, self.table, self.figure):
                call(name, name)
        if isinstance(self.blocks[-1], Section):
            self.blocks.pop()
