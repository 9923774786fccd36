"""A study's page, which its Jinja templates build by calling the methods of `Page`."""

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

# This is the body of a template's `call` block. It is rendered only if the table, figure or claim it describes exists.
Body = Callable[[], str] | None


@dataclass(frozen=True)
class SectionHeading:
    """A section heading on the page. The template study.html recognises it by this class's name."""

    title: str


@dataclass(frozen=True)
class Text:
    """A paragraph on the page. The template study.html recognises it by this class's name."""

    text: str


def _collapse_whitespace(text: str | Body) -> str:
    """Return the text, or the rendered body of a `call` block, with each run of whitespace reduced to one space."""
    return " ".join((text() if callable(text) else text or "").split())


def _describe_measurement(claim: Claim, sides: Sequence[str], split: str) -> str:
    """Return a sentence on what we measured for a claim. One that is not about a score is left to its template."""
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
    """The content of a study's page, collected in order as its templates run.

    The methods that templates call return an empty string, because Jinja would print any other result. A call for a
    table, figure or claim that this run does not have is ignored.
    """

    def __init__(self, facts: Facts, paper: Mapping[str, Any], drawn: Mapping[str, Figure]) -> None:
        self.facts = facts
        self.paper = paper
        self.reasons = Reasons(facts, paper)
        self.stamp = self.reasons.stamp()
        self.blocks: list[SectionHeading | Text | Table | Picture] = []
        self.answer = ""
        self.reason = ""
        self.findings: list[str] = []
        self.findings_on: dict[str, list[str]] = {}
        self.conclusions: list[dict[str, Any]] = []
        self._tables = dict(facts.tables)
        self._figures = dict(drawn)
        self._claims = dict(facts.claims)

    def section(self, title: str) -> str:
        """Start a section with this heading. The previous section is dropped if it is still empty."""
        if self.blocks and isinstance(self.blocks[-1], SectionHeading):
            self.blocks.pop()
        self.blocks.append(SectionHeading(title))
        return ""

    def text(self, caller: Body) -> str:
        """Add a paragraph."""
        self.blocks.append(Text(_collapse_whitespace(caller)))
        return ""

    def opening(self, caller: Body) -> str:
        """Set the opening paragraph, which compares the paper's headline result with ours."""
        self.answer = _collapse_whitespace(caller)
        return ""

    def because(self, reason: str, caller: Body) -> str:
        """Explain the headline score: `reason` goes in the overview table, and the body ends the opening paragraph."""
        if self.facts.answer:
            self.reason = _collapse_whitespace(reason)
            self.answer = f"{self.answer} {_collapse_whitespace(caller)}".strip()
        return ""

    def finding(self, caller: Body, on: str = "") -> str:
        """Add a finding. The article repeats those whose `on` names a cause, either "person" or "recorder"."""
        if text := _collapse_whitespace(caller):
            self.findings.append(text)
            if on:
                self.findings_on.setdefault(on, []).append(text)
        return ""

    def table(self, name: str, title: str, note: str = "", folded: bool = False, caller: Body = None) -> str:
        """Place the table that the judge recorded as `name`. With `folded`, it is collapsed until a reader opens it."""
        if rows := self._tables.pop(name, None):
            cells = [cell for row in rows for cell in row.values() if isinstance(cell, Estimate)]
            smaller = [isinstance(cell, SmallerRunEstimate) for cell in cells]
            note = _collapse_whitespace(caller or note)
            if any(smaller):
                note += f" {'All' if all(smaller) else 'Some'} of our figures here are from smaller runs."
            self.blocks.append(Table(name, title, rows, note.strip(), folded))
        return ""

    def figure(self, name: str, title: str, note: str = "", source: str = "", caller: Body = None) -> str:
        """Place the figure that was drawn as `name`. `source` names its data if that is not the study's own."""
        if figure := self._figures.pop(name, None):
            facts = self.facts
            stamp = f"{source}, preset {facts.preset}" if source and not facts.simulated else self.stamp
            png = figures.to_png(figure, stamp, alarming=facts.simulated or bool(facts.missing_classes))
            self.blocks.append(Picture(name, title, png, _collapse_whitespace(caller or note)))
        return ""

    def claim(
        self,
        key: str,
        statement: str,
        sides: Sequence[str] = ("first", "second"),
        split: str = "the paper's split",
        caller: Body = None,
    ) -> str:
        """State the claim that the judge recorded as `key`, with our measurement and verdict.

        `{}` in `statement` stands for the published figure. `sides` names the two scores of a comparison, and `split`
        names the test of a single score. The body follows our measurement, and is left out if there is none.
        """
        if claim := self._claims.pop(key, None):
            published = "" if claim.published is None else phrases.as_printed(round(claim.published, 2))
            remark = "" if claim.measured is None else _collapse_whitespace(caller)
            verdict = claim.verdict
            self.conclusions.append(
                {
                    "claim": statement.replace("{}", published),
                    "outcome": verdict.outcome if verdict else "",
                    "fidelity": verdict.fidelity if verdict else "",
                    "is_counted": not verdict or verdict.is_counted,
                    "evidence": f"{_describe_measurement(claim, sides, split)} {remark}".strip(),
                    "causes": [self.reasons.of(one) for one in verdict.differences] if verdict else [],
                }
            )
        return ""

    def unplaced_names(self) -> list[str]:
        """Return the names of the claims, tables and figures that no template has placed yet."""
        return [*self._claims, *self._tables, *self._figures]

    def fill(self, evidence: Evidence, study_folder: Path) -> None:
        """Build the page by running page.jinja, which includes the study's own words.jinja.

        Anything that neither template places is added at the end, with its name as its title.
        """
        environment = templates(study_folder, TEMPLATES)
        environment.filters |= phrases.FILTERS | {"short_name": short_name, "authors": authors_of}
        environment.filters |= {"class_name": self.reasons.class_name, "reason": self.reasons.of}
        calls = (self.opening, self.because, self.section, self.text, self.finding, self.table, self.figure, self.claim)
        environment.globals |= {call.__name__: call for call in calls}
        environment.globals |= {"facts": self.facts, "found": self.facts.found, "claims": self.facts.claims}
        environment.globals |= {"paper": self.paper, "settings": evidence.settings, "plan": evidence.plan}
        environment.get_template("page.jinja").render()
        self.section("Other results")
        for name in self.unplaced_names():
            for call in (self.claim, self.table, self.figure):
                call(name, name)
        if isinstance(self.blocks[-1], SectionHeading):
            self.blocks.pop()
