"""Reading and checking a table of predictions that any model made, for `ecgrepro score`."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.data.spellings import check_spelling, class_names, plain_spelling
from ecgrepro.data.spreadsheet import (
    LABEL,
    PART,
    SUBJECT,
    abbreviate,
    as_number,
    as_table,
    column_name,
    column_of,
    number_column,
    part_name,
    sole_column_of,
    text_column,
)

COLUMNS = {
    "subject": SUBJECT,
    "label": LABEL,
    "predicted": ("predicted", "prediction", "predicted_label", "y_pred", "pred"),
    "recording": ("recording", "recording_id", "record", "record_id"),
    "site": ("site", "hospital", "centre", "center"),
}
DECISIVE = ("subject", "label", "predicted")  # two candidates for one of these columns must agree
MAY_HOLD_PARTS = ("stage", "mode", "dataset", "fold")
SCORE_COLUMN = re.compile(r"(?:p|prob|proba|probability)_(.+)", re.IGNORECASE)
SCORE_OF_CLASS_1 = ("p", "prob", "proba", "probability", "y_prob", "y_proba", "y_score")
NAMELESS = ("", "Unnamed")  # a data frame's index, as pandas writes and reads it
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


def _parts_of(source: str, table: pd.DataFrame) -> tuple[str, pd.Series] | None:
    """Return the column that marks training or test rows, and each row's part, which is empty if it is unknown."""
    for flag, if_set, otherwise in (("is_train", "train", "test"), ("is_test", "test", "train")):
        if column := column_of(source, table, flag):
            return column, text_column(source, table, column).map(
                lambda cell, names=(otherwise, if_set): names[plain_spelling(cell) == "1"]
            )
    for column in filter(None, (column_of(source, table, name) for name in (*PART, *MAY_HOLD_PARTS))):
        cells = text_column(source, table, column, may_be_empty=True)
        parts = {cell: part_name(cell.rstrip("0123456789")) or "" for cell in cells.cat.categories}
        if any(parts.values()):
            return column, cells.map(parts)
    return None


def _test_rows(source: str, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out the rows that the table does not mark as test rows, since they would flatter the model."""
    if (found := _parts_of(source, table)) is None:
        return table
    column, parts = found
    is_learned = parts.isin(["train", "validation"])
    if is_learned.all():
        notes.append(f"Every row of {source} is marked as training or validation, so these are not test scores.")
        return table.drop(columns=column)
    kept = parts == "test" if (parts == "test").any() else ~is_learned
    if not kept.all():
        values = [abbreviate(list(table.loc[rows, column].unique())) for rows in (kept, ~kept)]
        notes.append(f"Of {source}, the rows whose `{column}` is {values[0]} are scored, and not {values[1]}.")
        keys = [column_of(source, table, *SUBJECT), column_of(source, table, "fold")]
        patients = table[[key for key in keys if key and key != column]].astype(str)
        both = patients[is_learned].drop_duplicates().merge(patients[kept].drop_duplicates())
        if shared := sorted(set(both.iloc[:, 0])):
            notes.append(f"These test patients of {source} are also in training or validation: {abbreviate(shared)}.")
    return table[kept].drop(columns=column)


def _score_columns(table: pd.DataFrame, labels: list[str]) -> dict[str, str]:
    """Return each column of class scores, with the name of its class as the header spells it."""
    named = {column: match[1] for column in table if (match := SCORE_COLUMN.fullmatch(column))}
    if not named and {plain_spelling(label) for label in labels} <= {"0", "1"}:
        named = {column: "1" for column in table if column_name(column) in SCORE_OF_CLASS_1}
    named = {column: name for column, name in named.items() if (table[column].notna() & (table[column] != "")).any()}
    names = class_names(labels, named.values())
    known = {column: name for column, name in named.items() if names[name] in map(names.get, labels)}
    if len(known) == len(named):
        return named
    # A column such as p_wave_ms is no class. A class that no row has is one, and the probabilities then add up to 1.
    values = table[list(named)].apply(number_column)
    are_logits = len(known) > 1 and not _lie_between_0_and_1(values[list(known)])
    return named if are_logits or np.allclose(values.sum(axis=1), 1, atol=0.05) else known


def _read_class_scores(source: str, table: pd.DataFrame, columns: dict[str, str], classes: list[str]) -> pd.DataFrame:
    """Return a column of scores for each class. Of two classes, one column of probabilities is enough."""
    scores = pd.DataFrame({name: number_column(table[column]) for name, column in columns.items()})
    for name, column in columns.items():
        if len(bad := scores.index[~np.isfinite(scores[name])]):
            raise UserError(f"{source}, row {bad[0]} has {table.loc[bad[0], column]!r} as {column}. Give a number.")
    missing = [name for name in classes if name not in scores]
    if missing and len(classes) == 2:
        if not _lie_between_0_and_1(scores):
            raise UserError(
                f"{source} has values outside 0 to 1 in {abbreviate(list(columns.values()))}. Give probabilities, or "
                "a column of logits for each class."
            )
        scores[missing[0]] = 1 - scores.iloc[:, 0]
    elif missing:
        raise UserError(
            f"{source} has the columns {abbreviate(list(columns.values()))}, but none for the class {missing[0]!r}. "
            f"Add p_{missing[0]}, or name each column after its class as the labels spell it."
        )
    return scores[classes]


def _sort_key(name: str) -> tuple[float, str]:
    return (float(name) if name.isdecimal() else np.inf, name.casefold())


def _check_same_coding(source: str, true: set[str], predicted: set[str], has_scores: bool) -> None:
    """Refuse labels and predictions that seem to code the classes differently, such as 1 and 2 against 0 and 1."""
    numbers = [[as_number(plain_spelling(name)) for name in side] for side in (true, predicted)]
    true_are_numbers, predicted_are_numbers = (not np.isnan(side).any() for side in numbers)
    if predicted_are_numbers and predicted - true and any(value % 1 for value in numbers[1]):
        raise UserError(f"{source} has fractions in the column predicted. For probabilities, rename it p_<class>.")
    is_disjoint = true.isdisjoint(predicted) and (len(true) > 1 or true_are_numbers != predicted_are_numbers)
    is_shifted = true_are_numbers and len(true) > 1 and true - predicted and predicted - true and not has_scores
    if is_disjoint or (is_shifted and len(true) == len(predicted)):
        raise UserError(
            f"{source} has the labels {abbreviate(sorted(true))}, but predicts {abbreviate(sorted(predicted))}. "
            "Use the same class names in both columns."
        )


def _read_rows(source: str, cells: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the table's columns of text under our names, and the names that the table has for them."""
    if (column := column_of(source, cells, "model")) and cells[column].nunique() > 1:
        raise UserError(f"{source} holds several models, by its column {column}. Give each a table of its own.")
    found = {
        name: (sole_column_of if name in DECISIVE else column_of)(source, cells, *COLUMNS[name]) for name in COLUMNS
    }
    rows = pd.DataFrame({name: text_column(source, cells, column) for name, column in found.items() if column})
    for name in {"subject", "site"} & set(rows):
        check_spelling(source, name, rows[name].cat.categories)
    return rows, list(filter(None, found.values()))


def read_prediction_table(table: pd.DataFrame | PathLike, source: str) -> Predictions:
    """Read and check a file or a data frame of predictions. `source` names it in messages."""
    notes: list[str] = []
    cells = as_table(table, source, SUBJECT, LABEL)
    if cells.empty:
        raise UserError(f"{source} has a header and no rows. Give one row for each test sample.")
    cells = _test_rows(source, cells, notes)
    rows, used = _read_rows(source, cells)
    labelled = [list(rows[name].cat.categories) for name in ("label", "predicted") if name in rows]
    score_columns = _score_columns(cells, [label for side in labelled for label in side])
    if "predicted" not in rows and not score_columns:
        raise UserError(f"{source} needs a column called predicted, or a column p_<class> for each of its labels.")
    if unused := [name for name in cells if name not in (*used, *score_columns) and name.split(":")[0] not in NAMELESS]:
        notes.append(f"These columns of {source} are not used: {', '.join(unused[:MOST_CLASSES])}.")
    names = class_names(*labelled, score_columns.values())
    classes = sorted(set(names.values()), key=_sort_key)
    true_classes, *predicted = ({names[label] for label in side} for side in labelled)
    if predicted:
        _check_same_coding(source, true_classes, predicted[0], bool(score_columns))
    if not 2 <= len(classes) <= MOST_CLASSES:
        raise UserError(f"{source} has the classes {abbreviate(classes)}. Scoring needs from 2 to {MOST_CLASSES}.")
    by_class = {names[name]: column for column, name in score_columns.items()}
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
