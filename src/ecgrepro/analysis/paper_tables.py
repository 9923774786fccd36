"""Builders for the kinds of table that papers print, so that a study only has to say what goes in each."""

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
class PaperRow:
    """One row of a paper's table, with our scores for the same model under each protocol."""

    labels: Mapping[str, Any]  # the leading cells, which identify the row
    model: str  # the model's name in claims.csv
    metrics: Mapping[Any, Metric]
    published: Sequence[float | None] | None  # in the order of `metrics`
    scores: Mapping[Any, Scores | None]
    differences: Sequence[Difference] = ()
    repeats: Sequence[Sequence[float]] = ()  # the printed rows of which `published` is the mean


def published_cells(values: Mapping[Any, Any]) -> Row:
    """Return the cells with integers turned into floats, since a score of 100 from YAML would be shown as a count."""
    return {key: float(value) if isinstance(value, int) else value for key, value in values.items()}


def published_row(labels: Mapping[str, Any], columns: Iterable[Any], values: Sequence[Any]) -> Row:
    """Return a table row of published values."""
    return {**labels, SOURCE: PUBLISHED, **published_cells(dict(zip(columns, values, strict=False)))}


def comparison_rows(judge: Judge, table: str, lines: Iterable[PaperRow]) -> list[Row]:
    """Return each published row followed by our row for each protocol, and record our scores in claims.csv."""
    rows = []
    for line in lines:
        if line.published:
            rows.append(published_row(line.labels, line.metrics, line.published))
        for protocol, scores in line.scores.items():
            row = {**line.labels, SOURCE: measured(protocol)}
            for at, (name, metric) in enumerate(line.metrics.items()):
                published = line.published[at] if line.published else None
                runs = [repeat[at] for repeat in line.repeats]
                row[name] = judge.score(table, line.model, protocol, metric, published, scores, line.differences, runs)
            rows.append(row)
    return rows


def side_by_side(columns: Iterable[str], published: Sequence[Any] | None, ours: Sequence[Any] | None) -> Row:
    """Return a row with the published values in one group of columns, and ours on the paper's split in another."""
    names = list(columns)
    row = published_cells({(PUBLISHED, name): value for name, value in zip(names, published or (), strict=False)})
    for name, value in zip(names, ours or [NOT_RUN] * len(names), strict=True):
        row[measured("paper"), name] = value
    return row


def by_run(metrics: Mapping[str, Metric], scores: Scores | None) -> list[list[float]]:
    """Return one list for each training run, which holds its value of each metric."""
    columns = [scores.by_training(metric.name, metric.of).tolist() for metric in metrics.values()] if scores else []
    return list(map(list, zip(*columns, strict=True)))


def run_by_run(label: str, metrics: Mapping[str, Metric], published: Sequence[Any], scores: Scores | None) -> list[Row]:
    """Return rows that set the paper's individual runs beside ours. The two runs in a row do not share a split."""
    pairs = zip_longest(published, by_run(metrics, scores))
    return [{label: str(number)} | side_by_side(metrics, *pair) for number, pair in enumerate(pairs, 1)]


def format_shape(sizes: Iterable[int]) -> str:
    """Return an array's shape as text, such as "500 × 1"."""
    return " × ".join(map(str, sizes))


def layer_row(name: str, published: Mapping[str, Any], built: Mapping[str, Any]) -> Row:
    """Return a row that compares a published layer with `built`, one of the layers in a training record."""
    return {
        "Layer": name,
        **{(PUBLISHED, column): value for column, value in published.items()},
        ("This run", "Output"): format_shape(built["shape"]),
        ("This run", "Parameters"): built["parameters"],
    }
