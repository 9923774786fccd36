"""The kinds of table that papers print, so that a study need only say what goes in each."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.sections import comparison, published_cells
from ecgrepro.report.tables import NOT_RUN, PUBLISHED, SOURCE, measured
from ecgrepro.report.verdicts import Gap

Rows = list[dict[Any, Any]]


class Line(NamedTuple):
    """One printed row, and our scores of the same thing by protocol."""

    labels: Mapping[str, Any]  # the cells that name it
    model: str  # its name in claims.csv
    metrics: Mapping[Any, Metric]
    published: Sequence[float | None] | None  # in the order of `metrics`
    scores: Mapping[Any, Scores | None]
    gaps: Sequence[Gap] = ()
    repeats: Sequence[Sequence[float]] = ()  # the printed rows of which `published` is the mean


def compared(page: Page, table: str, lines: Iterable[Line]) -> Rows:
    """Each published row above our measured ones."""
    return [
        {**line.labels, **row}
        for line in lines
        for row in comparison(
            page, table, line.model, line.metrics, line.published, line.scores, "", line.gaps, line.repeats
        )
    ]


def quoted(labels: Mapping[str, Any], columns: Iterable[str], values: Sequence[Any]) -> dict[Any, Any]:
    """A published row with nothing of ours beside it, such as other people's work."""
    return {**labels, SOURCE: PUBLISHED, **published_cells(dict(zip(columns, values, strict=False)))}


def side_by_side(columns: Iterable[str], published: Sequence[Any] | None, ours: Sequence[Any] | None) -> dict[Any, Any]:
    names = list(columns)
    theirs = published_cells({(PUBLISHED, name): value for name, value in zip(names, published or (), strict=False)})
    return theirs | {
        (measured("paper"), name): value for name, value in zip(names, ours or [NOT_RUN] * len(names), strict=True)
    }


def by_run(metrics: Mapping[str, Metric], scores: Scores | None) -> list[list[float]]:
    columns = [scores.by_training(metric.name, metric.of).tolist() for metric in metrics.values()] if scores else []
    return list(map(list, zip(*columns, strict=True)))


def run_by_run(label: str, metrics: Mapping[str, Metric], published: Sequence[Any], scores: Scores | None) -> Rows:
    """The paper's repeats beside ours. They are not the same splits."""
    pairs = zip_longest(published, by_run(metrics, scores))
    return [{label: str(number)} | side_by_side(metrics, *pair) for number, pair in enumerate(pairs, 1)]


def shape(sizes: Iterable[int]) -> str:
    return " × ".join(map(str, sizes))


def layer_row(name: str, published: Mapping[str, Any], built: Mapping[str, Any]) -> dict[Any, Any]:
    """`built` is one of the layers in a training record."""
    theirs = {(PUBLISHED, column): value for column, value in published.items()}
    return {
        "Layer": name,
        **theirs,
        ("This run", "Output"): shape(built["shape"]),
        ("This run", "Parameters"): built["parameters"],
    }
