"""Reading and checking a table of predictions that any model made, for `ecgrepro score`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.data.spellings import check_spelling, class_names
from ecgrepro.data.spreadsheet import (
    LABEL,
    PART,
    SUBJECT,
    abbreviate,
    as_table,
    column_of,
    number_column,
    part_name,
    text_column,
)

COLUMNS = {
    "subject": SUBJECT,
    "label": LABEL,
    "predicted": ("predicted", "prediction", "predicted_label", "y_pred", "pred"),
    "recording": ("recording", "recording_id", "record", "record_id"),
    "site": ("site", "hospital", "centre", "center"),
}
MOST_CLASSES = 100


@dataclass(frozen=True)
class Predictions:
    """One model's checked predictions."""

    rows: pd.DataFrame  # categorical `subject`, `label` and `predicted`, and perhaps `recording` and `site`
    class_scores: pd.DataFrame | None  # a column for each class, from the columns p_<class>
    notes: list[str]

    @property
    def classes(self) -> list[str]:
        return list(self.rows["label"].cat.categories)

    @property
    def has_probabilities(self) -> bool:
        """Whether the class scores lie between 0 and 1, as logits and margins do not."""
        return self.class_scores is not None and _lie_between_0_and_1(self.class_scores)


def _lie_between_0_and_1(values: pd.DataFrame) -> bool:
    return bool(values.min(axis=None) >= 0 and values.max(axis=None) <= 1)


def _test_rows(source: str, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out any rows that the table marks as training or validation, since they would flatter the model."""
    if (column := column_of(source, table, *PART)) is None:
        return table
    cells = text_column(source, table, column, may_be_empty=True)
    parts = {cell: part_name(cell) for cell in cells.cat.categories}
    is_learned = cells.isin([cell for cell, part in parts.items() if part in ("train", "validation")])
    if is_learned.all():
        notes.append(f"Every row of {source} is marked as training or validation, so these are not test scores.")
        return table
    if is_learned.any():
        is_test = cells.isin([cell for cell, part in parts.items() if part == "test"])
        kept = is_test if is_test.any() else ~is_learned
        notes.append(f"{(~kept).sum():,} rows of {source} are left out, since `{column}` does not mark them as test.")
        subjects = text_column(source, table, str(column_of(source, table, *SUBJECT)))
        if shared := sorted(set(subjects[is_learned].unique()) & set(subjects[kept].unique())):
            notes.append(f"These test patients of {source} are also in training or validation: {abbreviate(shared)}.")
        return table[kept]
    return table


def _read_class_scores(source: str, table: pd.DataFrame, columns: dict[str, str], classes: list[str]) -> pd.DataFrame:
    """Return a column of scores for each class. Of two classes, one column of probabilities is enough."""
    scores = pd.DataFrame({name: number_column(table[column]) for name, column in columns.items()})
    if len(bad := scores.index[~np.isfinite(scores.to_numpy()).all(axis=1)]):
        raise UserError(f"{source}, row {bad[0]} has a probability that is not a number. Did the training diverge?")
    missing = [name for name in classes if name not in scores]
    if missing and len(classes) == 2 and _lie_between_0_and_1(scores):
        scores[missing[0]] = 1 - scores.iloc[:, 0]
    elif missing:
        raise UserError(
            f"{source} has the columns {abbreviate(list(columns.values()))}, but none for the class {missing[0]!r}. "
            f"Add p_{missing[0]}, or name each column after its class as the labels spell it."
        )
    return scores[classes]


def _sort_key(name: str) -> tuple[float, str]:
    return (float(name) if name.isdecimal() else np.inf, name.casefold())


def read_prediction_table(table: pd.DataFrame | PathLike, source: str) -> Predictions:
    """Read and check a file or a data frame of predictions. `source` names it in messages."""
    notes: list[str] = []
    cells = as_table(table, source, SUBJECT, LABEL)
    if cells.empty:
        raise UserError(f"{source} has a header and no rows. Give one row for each test sample.")
    cells = _test_rows(source, cells, notes)
    found = {name: column_of(source, cells, *names) for name, names in COLUMNS.items()}
    rows = pd.DataFrame({name: text_column(source, cells, column) for name, column in found.items() if column})
    for name in {"subject", "site"} & set(rows):
        check_spelling(source, name, rows[name].cat.categories)

    score_columns = [column for column in cells if column[:2].lower() == "p_"]
    score_columns = [column for column in score_columns if (cells[[column]].fillna("") != "").any(axis=None)]
    if "predicted" not in rows and not score_columns:
        raise UserError(f"{source} needs a column called predicted, or a column p_<class> for each class.")
    labelled = [rows[name].cat.categories for name in ("label", "predicted") if name in rows]
    names = class_names(*labelled, [column[2:] for column in score_columns])
    classes = sorted(set(names.values()), key=_sort_key)
    if len(classes) > MOST_CLASSES:
        raise UserError(
            f"{source} has {len(classes):,} classes, and the limit is {MOST_CLASSES}. If the column predicted holds "
            "probabilities, rename it p_<class>."
        )
    true_classes = {names[label] for label in labelled[0]}
    if len(classes) < 2:
        raise UserError(f"{source} has only the class {classes[0]!r}. Scoring needs at least two.")
    if "predicted" in rows and len(true_classes) > 1 and true_classes.isdisjoint(names[one] for one in labelled[1]):
        raise UserError(
            f"{source} has the labels {abbreviate(list(labelled[0]))}, but predicts {abbreviate(list(labelled[1]))}. "
            "Use the same class names in both columns."
        )
    by_class = {names[column[2:]]: column for column in score_columns}
    if len(by_class) < len(score_columns):
        raise UserError(f"{source} has two columns of probabilities for one class. Keep one.")
    if unlabelled := [name for name in classes if name not in true_classes]:
        notes.append(f"No row of {source} has the label {abbreviate(unlabelled)}, so means over classes leave it out.")
    scores = _read_class_scores(source, cells, by_class, classes) if by_class else None
    for name in {"label", "predicted"} & set(rows):
        codes = pd.Index(classes).get_indexer([names[value] for value in rows[name].cat.categories])
        rows[name] = pd.Categorical.from_codes(codes[rows[name].cat.codes], classes)
    if scores is not None and "predicted" not in rows:
        rows["predicted"] = pd.Categorical.from_codes(scores.to_numpy().argmax(axis=1), classes)
    predictions = Predictions(rows, scores, notes)
    if scores is not None and not predictions.has_probabilities:
        notes.append(f"The p_ columns of {source} are not between 0 and 1, so calibration is not measured.")
    return predictions
