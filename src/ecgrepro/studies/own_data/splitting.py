"""Splits a user's recordings: by the sheet's `split` column, by leaving out one site at a time, or by subject."""

from pathlib import Path
from typing import Any

from ecgrepro.core.errors import UserError
from ecgrepro.specs import Split

Rows = list[dict[str, Any]]
VALIDATION = 0.2


def _labels(rows: Rows) -> set[str]:
    """Return the labels that the sheet gives these recordings. Those in annotation files are checked at training."""
    return {label for row in rows for *_, label in row["intervals"]}


def _check_subjects_apart(sheet: Path, rows: Rows, column: str) -> None:
    """Raise a `UserError` if any subject has more than one value in `column`."""
    first: dict[str, str] = {}
    for row in rows:
        if first.setdefault(row["subject"], row[column]) != row[column]:
            raise UserError(
                f"{sheet} has {row['subject']} under the {column} {first[row['subject']]} and also {row[column]}, so "
                "they would be both trained and tested on. Keep each person to one."
            )


def _given_split(sheet: Path, rows: Rows, seed: int) -> Split:
    """Check the sheet's `split` column, and return the split that it gives."""
    _check_subjects_apart(sheet, rows, "split")
    parts = {row["split"] for row in rows}
    if "test" not in parts:
        raise UserError(f"{sheet} has a column split, but no row says test. Mark some, or remove the column.")
    training = [row for row in rows if row["split"] == "train"]
    if not any(row["annotations"] for row in training) and (untrained := _labels(rows) - _labels(training)):
        raise UserError(f"{sheet} has no row with the label {min(untrained)} and the split train. Mark some.")
    return Split(method="given_parts", validation=0 if "validation" in parts else VALIDATION, seed=seed)


def _site_splits(sheet: Path, rows: Rows, sites: list[str], seed: int) -> list[Split]:
    """Return a split that tests on each site in turn. Raise a `UserError` if a class comes from only one site."""
    _check_subjects_apart(sheet, rows, "site")
    for label in sorted(_labels(rows)):
        if len(own := {row["site"] for row in rows if row["annotations"] or label in _labels([row])}) == 1:
            raise UserError(
                f"{sheet}: every recording of {label} is from the site {own.pop()}, so that site cannot be left out, "
                "and a model could score by knowing the site alone. Add that label from another site, or rename the "
                "column to split by subject."
            )
    split = Split(method="given_folds", folds=len(sites), validation=VALIDATION, seed=seed)
    return [split.model_copy(update={"index": index}) for index in range(len(sites))]


def splits_of(sheet: Path, rows: Rows, folds: int, seed: int) -> tuple[Rows, list[Split]]:
    """Return the sheet's rows and their splits. If the splits are by site, each row gains its site's `fold` number."""
    if "split" in rows[0]:
        return rows, [_given_split(sheet, rows, seed)]
    sites = sorted({row.get("site", "") for row in rows})
    if len(sites) > 1:
        return [row | {"fold": sites.index(row["site"])} for row in rows], _site_splits(sheet, rows, sites, seed)
    split = Split(method="subject_folds", folds=folds, validation=VALIDATION, seed=seed)
    return rows, [split.model_copy(update={"index": index}) for index in range(folds)]
