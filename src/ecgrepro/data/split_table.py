"""Reading a table that says how any project split its data, and finding the parts that must stay apart."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.data.spellings import plain_spelling
from ecgrepro.data.spreadsheet import PART, column_name, part_name, sole_column_of, text_column

FOLD = ("fold", "cv_fold", "kfold", "strat_fold", "fold_id")
# A column for each fold, such as fold1 to fold5, whose cells say train or test.
NUMBERED = re.compile(r"(fold|split|part|cv)_?\d{1,3}")
NUMBERED_NAMES = tuple(
    f"{name}{mark}{n}" for name in ("fold", "split", "part", "cv") for mark in ("", "_") for n in (0, 1)
)
PART_COLUMNS = (*PART, *FOLD, *NUMBERED_NAMES)
NO_FOLD = ("", "na", "none")
NEVER_TESTED = "-1"  # the fold of rows that scikit-learn's PredefinedSplit always trains on
OUTSIDE_FOLDS = (*NO_FOLD, NEVER_TESTED)
MOST_PARTS = 200
ORDER = {"train": 0, "validation": 1}


@dataclass(frozen=True)
class PartPair:
    """Two sides of a split: the rows that are scored, and the `known` rows that a model may have learned from."""

    name: str
    scored: np.ndarray
    known: np.ndarray
    is_against_training: bool


def _parts(source: str, table: pd.DataFrame, column: str, may_be_empty: bool) -> pd.Series:
    """Return a column's cells, with one spelling for each part or fold."""
    cells = text_column(source, table, column, may_be_empty)
    names = {cell: part_name(cell) or plain_spelling(cell) for cell in cells.cat.categories}
    if len(names) > MOST_PARTS:
        raise UserError(
            f"{source} has {len(names):,} values in {column}, and the limit is {MOST_PARTS}. Is it the split?"
        )
    return pd.Series(np.array(list(names.values()), object)[cells.cat.codes])


def _pairs_within(parts: pd.Series, prefix: str = "") -> Iterator[PartPair]:
    """Yield every pair of parts. Without a part called train, each is a fold, and is paired with the rest."""
    rows = {name: own.index.to_numpy() for name, own in parts.groupby(parts) if name not in NO_FOLD}
    if "train" in rows:
        for known, scored in combinations(sorted(rows, key=lambda name: ORDER.get(name, 2)), 2):
            yield PartPair(f"{prefix}{scored} against {known}", rows[scored], rows[known], known == "train")
        return
    for name in [name for name in rows if name != NEVER_TESTED and len(rows) > 1]:
        rest = np.sort(np.concatenate([own for other, own in rows.items() if other != name]))
        title = f"fold {name}" if name.isdecimal() else name
        yield PartPair(f"{prefix}{title} against the rest", rows[name], rest, True)


def _lists_each_fold(subjects: pd.Series, folds: pd.Series, parts: pd.Series) -> bool:
    """Return whether the table repeats its rows for each fold, so that a patient's part may differ between folds."""
    table = pd.DataFrame({"subject": subjects.to_numpy(), "fold": folds, "part": parts}).drop_duplicates()
    table = table[~table["fold"].isin(OUTSIDE_FOLDS)]
    has_both_sides = (table.groupby("fold")["part"].nunique() > 1).all()
    patients = table["subject"].nunique()
    is_in_most_folds = len(table.drop_duplicates(["subject", "fold"])) > 0.9 * patients * table["fold"].nunique()
    return bool(has_both_sides and is_in_most_folds and len(table.drop_duplicates(["subject", "part"])) > patients)


def part_pairs(source: str, table: pd.DataFrame, subjects: pd.Series) -> list[PartPair]:
    """Return each pair of parts between which data could leak, with rows counted from 0."""
    part_column, fold_column = (sole_column_of(source, table, *names) for names in (PART, FOLD))
    parts = _parts(source, table, part_column, may_be_empty=False) if part_column else None
    folds = _parts(source, table, fold_column, may_be_empty=parts is not None) if fold_column else None
    pairs: list[PartPair] = []
    if parts is not None and folds is not None and _lists_each_fold(subjects, folds, parts):
        outside = folds.isin(OUTSIDE_FOLDS)  # such as a test set that is listed once, and belongs with every fold
        for fold in folds[~outside].unique():
            pairs += _pairs_within(parts[outside | (folds == fold)], f"fold {fold}: ")
    elif parts is not None:
        pairs += _pairs_within(parts)
        if folds is not None:  # they divide what the test part leaves
            pairs += _pairs_within(folds[parts != "test"])
    elif folds is not None:
        pairs += _pairs_within(folds)
    for column in table:
        if NUMBERED.fullmatch(column_name(column)):
            pairs += _pairs_within(_parts(source, table, column, may_be_empty=True), f"{column}: ")
    if not pairs:
        raise UserError(f"{source} has fewer than two parts. Give the rows of both sides, such as train and test.")
    return pairs
