"""The typed results that a study's judge records, and their storage in facts.json.

Text in the facts is a name or a key, and never a sentence. The report's templates supply the wording.
"""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from enum import Enum
from typing import Any, Literal

import numpy as np

from ecgrepro.analysis.verdicts import Difference, Verdict
from ecgrepro.core.files import PathLike
from ecgrepro.core.store import read_json, reading, write_json
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.paired import PeopleCount

# The three tests, from easiest to hardest: the paper's split, a patient-wise split, and an external database.
Test = Literal["paper", "patient", "recorder"]
TESTS: tuple[Test, ...] = ("paper", "patient", "recorder")
# A table row maps each column to its cell. A column is a name, or a (group, name) pair. Published figures go either in
# columns whose group is PUBLISHED, or in rows whose SOURCE cell is PUBLISHED.
Row = dict[Any, Any]
SOURCE = "Source"


class Mark(Enum):
    """A marker in a table that says where figures came from, or that an experiment was not run."""

    PUBLISHED = "published"
    PAPER = "paper"  # measured by us under the protocol of this name, as is PATIENT
    PATIENT = "patient"
    NOT_RUN = "not run"


PUBLISHED = Mark.PUBLISHED
NOT_RUN = Mark.NOT_RUN


def measured(protocol: str) -> Mark:
    """Return the marker for figures that we measured under `protocol`."""
    return Mark(protocol)


@dataclass(frozen=True)
class SmallerRunEstimate(Estimate):
    """An estimate from an experiment that is run at a smaller scale than the study's settings give."""


@dataclass(frozen=True)
class Measurement:
    """One measured score, with any published figure and verdict. It becomes a row of claims.csv."""

    table: str
    model: str
    protocol: str
    metric: str
    estimate: Estimate
    trainings: int
    published: float | None = None
    verdict: Verdict | None = None
    caveats: list[Difference] = field(default_factory=list)


@dataclass(frozen=True)
class Headline:
    """A row of a study's summary table: one published figure beside our score on each test."""

    label: str
    published: float | None
    scores: dict[Test, Estimate]
    verdict: Verdict | None  # for the score on the paper's split
    experiment: str | None  # the experiment that gave the score on unseen patients


@dataclass(frozen=True)
class Claim:
    """One of a paper's main claims, with our measurement and verdict.

    `measured` is either a score, or the paired difference between the two values in `sides`.
    """

    verdict: Verdict | None
    published: float | None = None
    measured: Estimate | None = None
    metric: Metric | None = None
    sides: list[float] = field(default_factory=list)
    trainings: int = 0


@dataclass(frozen=True)
class Answer:
    """A paper's row of the overview table: its headline result beside our scores and the 1-NN baseline's."""

    network: str
    metric: Metric
    published: float
    verdict: Verdict | None
    scores: dict[Test, Estimate]
    baseline: dict[Test, Estimate]
    same_person: float | None  # percent of 1-NN neighbours that are from the test patient, on the paper's split
    without_class: str | None  # a class that is left out of the test on unseen patients


@dataclass(frozen=True)
class Step:
    """One test in a `Chain`: its score, and the change from the earlier step with which it is compared."""

    test: Test
    detail: str
    estimate: Estimate
    change: Estimate | None


@dataclass(frozen=True)
class Chain:
    """One metric followed through a series of harder tests, starting from the paper's split."""

    label: str
    published: float | None
    steps: list[Step]


@dataclass
class Facts:
    """Everything that the analysis of one study found. The study's report is worded from this."""

    study: str
    preset: str
    simulated: bool
    missing_classes: list[str]
    changed_settings: dict[str, dict[str, Any]]
    coverage: list[dict[str, Any]]
    provenance: dict[str, Any]
    answer: Answer | None = None
    short_of_scale: list[Difference] = field(default_factory=list)
    claims: dict[str, Claim] = field(default_factory=dict)
    headlines: list[Headline] = field(default_factory=list)
    chains: list[Chain] = field(default_factory=list)
    gap_causes: dict[str, Estimate] = field(default_factory=dict)  # points that each could add to our headline score
    found: dict[str, Any] = field(default_factory=dict)  # the numbers that the templates' prose is filled from
    tables: dict[str, list[Row]] = field(default_factory=dict)
    measurements: list[Measurement] = field(default_factory=list)


_STORED_TYPES = (Facts, Answer, Chain, Step, Claim, Headline, Measurement, Estimate, SmallerRunEstimate, PeopleCount)
_TYPES_BY_NAME = {kind.__name__: kind for kind in (*_STORED_TYPES, Metric, Verdict, Difference)}


def _to_json(value: Any) -> Any:
    """Return `value` as plain JSON data. Keys that begin with `$` tag the types that JSON lacks."""
    if isinstance(value, np.generic | np.ndarray):
        return _to_json(value.tolist())
    if isinstance(value, Mark):
        return {"$mark": value.value}
    if is_dataclass(value):
        return {"$type": type(value).__name__} | {one.name: _to_json(getattr(value, one.name)) for one in fields(value)}
    if isinstance(value, dict) and all(isinstance(key, str) and key[:1] != "$" for key in value):
        return {key: _to_json(inner) for key, inner in value.items()}
    if isinstance(value, dict):
        return {"$pairs": [_to_json(pair) for pair in value.items()]}
    if isinstance(value, list | tuple):
        return [_to_json(inner) for inner in value]
    return {"$number": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def _from_json(value: Any) -> Any:
    """Rebuild the value that `_to_json` converted."""
    if isinstance(value, list):
        return [_from_json(inner) for inner in value]
    if not isinstance(value, dict):
        return value
    inner = {key: _from_json(one) for key, one in value.items()}
    if "$type" in inner:
        return _TYPES_BY_NAME[inner.pop("$type")](**inner)
    if "$pairs" in inner:
        return {tuple(key) if isinstance(key, list) else key: one for key, one in inner["$pairs"]}
    if "$mark" in inner:
        return Mark(inner["$mark"])
    return float(inner["$number"]) if "$number" in inner else inner


def write_facts(path: PathLike, facts: Facts) -> None:
    write_json(path, "facts", {"facts": _to_json(facts)})


def read_facts(path: PathLike) -> Facts:
    content = read_json(path, "facts")
    with reading(path):
        return _from_json(content["facts"])
