"""`ecgrepro.score`, which scores any model's predictions with confidence intervals over patients."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ecgrepro.core.csv_output import to_csv
from ecgrepro.core.destinations import write_destination
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.data.prediction_table import read_prediction_table
from ecgrepro.evaluation.scored_models import BASELINE, Estimates, ScoredModels, score_models
from ecgrepro.report.phrases import why_no_interval
from ecgrepro.report.score_page import METHOD, score_page, score_tables

PredictionTable: TypeAlias = pd.DataFrame | PathLike
COLUMNS = ["model", "minus", "level", "site", "metric", "class", "value", "ci_low", "ci_high", "patients", "note"]


def _rows(estimates: Estimates, *place: str) -> list[list[Any]]:
    return [
        [*place, metric, of, one.value, one.low, one.high, one.subjects, why_no_interval(one)]
        for (metric, of), one in estimates.items()
    ]


@dataclass(frozen=True, repr=False, eq=False)
class ScoreReport:
    """The scores that `score` measured. Printing it shows its tables.

    Examples:
        >>> import ecgrepro, pandas as pd
        >>> table = pd.DataFrame({"subject": [1, 2, 3, 4], "label": [0, 0, 1, 1], "p_1": [0.1, 0.6, 0.7, 0.9]})
        >>> report = ecgrepro.score(table)
        >>> report.confusion().to_numpy().tolist()
        [[1, 1], [0, 2]]
        >>> report.write_html("scores.html")
    """

    _scored: ScoredModels

    @property
    def table(self) -> pd.DataFrame:
        """One row for each score, in percent, with the ends of its 95% interval in `ci_low` and `ci_high`.

        `level` is `row`, `recording` or `patient`. `site` is empty for all sites together, and `class` is empty for
        accuracy and for a mean over classes. Where `minus` names a second model, `value` is a paired difference.
        `patients` counts those who have the class, and `note` says why an interval is missing.
        """
        cards, differences = self._scored.cards, self._scored.differences
        rows = [row for (model, *place), card in cards.items() for row in _rows(card.estimates, model, "", *place)]
        rows += [row for place, estimates in differences.items() for row in _rows(estimates, *place, "")]
        return pd.DataFrame(rows, columns=COLUMNS)

    @property
    def notes(self) -> list[str]:
        """Sentences on what was left out or could not be measured."""
        return list(self._scored.notes)

    def confusion(self, model: str | None = None) -> pd.DataFrame:
        """Return a confusion matrix of counts, with a row for each true class and a column for each predicted one.

        Args:
            model: The model's name. The default is the first.
        """
        card = self._scored.cards[model or next(iter(self._scored.cards))[0], "row", ""]
        classes = pd.Index(card.predictions.classes)
        return pd.DataFrame(card.scores.confusion, classes.rename("label"), classes.rename("predicted"))

    def write_csv(self, path: PathLike) -> None:
        """Write `table` as CSV."""
        write_destination(Path(path), to_csv(COLUMNS, self.table.to_numpy(object).tolist()).encode())

    def write_latex(self, path: PathLike) -> None:
        """Write the printed tables as LaTeX, for the packages booktabs and adjustbox."""
        write_destination(Path(path), "\n".join(table.latex(METHOD) for table in score_tables(self._scored)).encode())

    def write_html(self, path: PathLike, title: str = "Scores") -> None:
        """Write one page with the tables, the ROC curves and the calibration plots. It needs no other file."""
        write_destination(Path(path), score_page(self._scored, title).encode())

    def __repr__(self) -> str:
        tables = ["\n".join([table.title, table.plain(), table.note]).strip() for table in score_tables(self._scored)]
        return "\n\n".join([f"{METHOD}.", *tables, *self.notes])


def _by_name(tables: PredictionTable | Sequence[PredictionTable] | Mapping[str, PredictionTable]) -> dict[str, Any]:
    """Name each model after its file, or after its whole path if two files have the same name."""
    if isinstance(tables, Mapping):
        if not all(isinstance(one, pd.DataFrame | str | os.PathLike) for one in tables.values()):
            return {"model": pd.DataFrame(tables)}  # it holds one table's columns
        return {str(name): table for name, table in tables.items()}
    if not isinstance(tables, list | tuple):
        return {"model" if isinstance(tables, pd.DataFrame) else Path(tables).stem: tables}  # type: ignore[arg-type]
    paths = [f"model {at}" if isinstance(one, pd.DataFrame) else str(one) for at, one in enumerate(tables, 1)]
    if len(set(paths)) < len(paths):
        raise UserError(f"{max(paths, key=paths.count)} is named twice. Name each file once.")
    stems = [Path(path).stem for path in paths]
    return dict(zip(stems if len(set(stems)) == len(stems) else paths, tables, strict=True))


def score(
    tables: PredictionTable | Sequence[PredictionTable] | Mapping[str, PredictionTable],
    *,
    positive: object = None,
    specificity: float = 90,
) -> ScoreReport:
    """Score a model's predictions, with 95% confidence intervals over patients, beside a majority-class baseline.

    This is the Python form of `ecgrepro score`. It needs no study, settings or download.

    Args:
        tables: A data frame, or the path of a CSV or .xlsx file, with one row for each test sample. It needs the
            columns `subject` and `label`, and either `predicted` or a column `p_<class>` for each class. The columns
            `recording` and `site` are optional. To compare models, give a list of tables, or a dict of them by name.
        positive: The one class to show in the printed tables and curves. The default is every class.
        specificity: The specificity, in percent, at which sensitivity is read from the ROC curve.

    Returns:
        The scores, as a data frame and as printable tables.

    Raises:
        UserError: If a table lacks a column, has an empty cell, or spells one patient in two ways.

    Examples:
        >>> import ecgrepro, pandas as pd
        >>> labels = ["AF", "AF", "AF", "sinus", "sinus", "sinus"]
        >>> table = pd.DataFrame({"subject": list("abcdef"), "label": labels, "p_AF": [0.9, 0.8, 0.4, 0.3, 0.2, 0.1]})
        >>> scores = ecgrepro.score(table).table.set_index(["model", "metric", "class"])
        >>> print(scores.loc[("model", "sensitivity", "AF"), "value"].round(1))
        66.7
    """
    if not 1 < specificity <= 100:
        raise UserError(f"The specificity is {specificity}. Give it in percent, such as 90.")
    named = _by_name(tables)
    if not named or any(name.startswith(BASELINE) for name in named):
        raise UserError(f"Give at least one table of predictions, with a name other than {BASELINE!r}.")
    models = {
        name: read_prediction_table(table, name if isinstance(table, pd.DataFrame) else str(table))
        for name, table in named.items()
    }
    return ScoreReport(score_models(models, positive, specificity))
