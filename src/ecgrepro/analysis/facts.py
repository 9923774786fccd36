"""What a judge writes, and its file. Text here is a name or a key, never a sentence."""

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

# From the easiest: the paper's split, new people, and new people on a new recorder.
Test = Literal["paper", "patient", "recorder"]
TESTS: tuple[Test, ...] = ("paper", "patient", "recorder")
# A table's column is a name, or (group, name). Published figures go in the group, or in rows of the SOURCE, PUBLISHED.
Row = dict[Any, Any]
SOURCE = "Source"


class Mark(Enum):
    PUBLISHED = "published"
    PAPER = "paper"  # measured, under that protocol
    PATIENT = "patient"
    NOT_RUN = "not run"


PUBLISHED = Mark.PUBLISHED
NOT_RUN = Mark.NOT_RUN


def measured(protocol: str) -> Mark:
    return Mark(protocol)


@dataclass(frozen=True)
class SmallerRunEstimate(Estimate):
    """From an experiment that is run below the scale of the study's settings."""


@dataclass(frozen=True)
class Measurement:
    """A row of claims.csv."""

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
    label: str
    published: float | None
    scores: dict[Test, Estimate]
    verdict: Verdict | None  # on the paper's split
    experiment: str | None  # behind the score on new people


@dataclass(frozen=True)
class Claim:
    """One of a paper's main claims. `measured` is a score, or the paired change between the two `sides`."""

    verdict: Verdict | None
    published: float | None = None
    measured: Estimate | None = None
    metric: Metric | None = None
    sides: list[float] = field(default_factory=list)
    trainings: int = 0


@dataclass(frozen=True)
class Answer:
    """A paper's row of the first table."""

    network: str
    metric: Metric
    published: float
    verdict: Verdict | None
    scores: dict[Test, Estimate]
    baseline: dict[Test, Estimate]
    same_person: float | None  # percent of the baseline's neighbours, on the paper's split
    without_class: str | None  # left out on new people


@dataclass(frozen=True)
class Step:
    test: Test
    detail: str
    estimate: Estimate
    change: Estimate | None


@dataclass(frozen=True)
class Chain:
    """One score, from the paper's split to ever harder tests."""

    label: str
    published: float | None
    steps: list[Step]


@dataclass
class Facts:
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
    gap_causes: dict[str, Estimate] = field(
        default_factory=dict
    )  # the points that each could add to our headline score
    found: dict[str, Any] = field(default_factory=dict)  # the numbers that the templates' prose is filled from
    tables: dict[str, list[Row]] = field(default_factory=dict)
    measurements: list[Measurement] = field(default_factory=list)


_KINDS = (Facts, Answer, Chain, Step, Claim, Headline, Measurement, Estimate, SmallerRunEstimate, PeopleCount)
_BY_NAME = {kind.__name__: kind for kind in (*_KINDS, Metric, Verdict, Difference)}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, Mark):
        return {"$mark": value.value}
    if is_dataclass(value):
        return {"$type": type(value).__name__} | {one.name: _plain(getattr(value, one.name)) for one in fields(value)}
    if isinstance(value, dict) and all(isinstance(key, str) and key[:1] != "$" for key in value):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, dict):
        return {"$pairs": [_plain(pair) for pair in value.items()]}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return {"$number": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def _typed(value: Any) -> Any:
    if isinstance(value, list):
        return [_typed(inner) for inner in value]
    if not isinstance(value, dict):
        return value
    inner = {key: _typed(one) for key, one in value.items()}
    if "$type" in inner:
        return _BY_NAME[inner.pop("$type")](**inner)
    if "$pairs" in inner:
        return {tuple(key) if isinstance(key, list) else key: one for key, one in inner["$pairs"]}
    if "$mark" in inner:
        return Mark(inner["$mark"])
    return float(inner["$number"]) if "$number" in inner else inner


def write_facts(path: PathLike, facts: Facts) -> None:
    write_json(path, "facts", {"facts": _plain(facts)})


def read_facts(path: PathLike) -> Facts:
    content = read_json(path, "facts")
    with reading(path):
        return _typed(content["facts"])
