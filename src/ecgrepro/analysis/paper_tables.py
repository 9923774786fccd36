"""The kinds of table that papers print, so that a study need only say what goes in each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from ecgrepro.analysis.facts import NOT_RUN, PUBLISHED, SOURCE, Row, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores


@dataclass(frozen=True)
class Line:
    """One printed row, and our scores of the same thing by protocol."""

    labels: Mapping[str, Any]  # the cells that name it
    model: str  # its name in claims.csv
    metrics: Mapping[Any, Metric]
    published: Sequence[float | None] | None  # in the order of `metrics`
    scores: Mapping[Any, Scores | None]
    differences: Sequence[Difference] = ()
    repeats: Sequence[Sequence[float]] = ()  # the printed rows of which `published` is the mean


def published_cells(values: Mapping[Any, Any]) -> Row:
    """As floats, since YAML reads a score of 100 as a count."""
    return {key: float(value) if isinstance(value, int) else value for key, value in values.items()}


def quoted(labels: Mapping[str, Any], columns: Iterable[Any], values: Sequence[Any]) -> Row:
    """A published row."""
    return {**labels, SOURCE: PUBLISHED, **published_cells(dict(zip(columns, values, strict=False)))}


def compared(judge: Judge, table: str, lines: Iterable[Line]) -> list[Row]:
    """Each published row above our measured ones."""
    rows = []
    for line in lines:
        if line.published:
            rows.append(quoted(line.labels, line.metrics, line.published))
        for protocol, scores in line.scores.items():
            row = {**line.labels, SOURCE: measured(protocol)}
            for at, (name, metric) in enumerate(line.metrics.items()):
                published = line.published[at] if line.published else None
                runs = [repeat[at] for repeat in line.repeats]
                row[name] = judge.score(table, line.model, protocol, metric, published, scores, line.differences, runs)
            rows.append(row)
    return rows


def side_by_side(columns: Iterable[str], published: Sequence[Any] | None, ours: Sequence[Any] | None) -> Row:
    names = list(columns)
    row = published_cells({(PUBLISHED, name): value for name, value in zip(names, published or (), strict=False)})
    for name, value in zip(names, ours or [NOT_RUN] * len(names), strict=True):
        row[measured("paper"), name] = value
    return row


def by_run(metrics: Mapping[str, Metric], scores: Scores | None) -> list[list[float]]:
    columns = [scores.by_training(metric.name, metric.of).tolist() for metric in metrics.values()] if scores else []
    return list(map(list, zip(*columns, strict=True)))


def run_by_run(label: str, metrics: Mapping[str, Metric], published: Sequence[Any], scores: Scores | None) -> list[Row]:
    """The paper's repeats beside ours. They are not the same splits."""
    pairs = zip_longest(published, by_run(metrics, scores))
    return [{label: str(number)} | side_by_side(metrics, *pair) for number, pair in enumerate(pairs, 1)]


def shape(sizes: Iterable[int]) -> str:
    return " × ".join(map(str, sizes))


def layer_row(name: str, published: Mapping[str, Any], built: Mapping[str, Any]) -> Row:
    """`built` is one of the layers in a training record."""
    return {
        "Layer": name,
        **{(PUBLISHED, column): value for column, value in published.items()},
        ("This run", "Output"): shape(built["shape"]),
        ("This run", "Parameters"): built["parameters"],
    }
