"""Splitting a dataset into training, validation and test parts, and checking that no patient is in two of them."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold, train_test_split

from ecgrepro.core.errors import UserError
from ecgrepro.specs import Protocol, Split

# Row numbers, keyed by part. An oversampled part repeats rows. Two further parts are predicted but never count as
# "test". "overlap" holds the test records of a patient who is also in the training set, for comparison with the
# literature. "extra" holds the test patients' rows that the dataset marks `training_only`, such as a second lead.
Parts = dict[str, np.ndarray]
NO_ROWS = np.zeros(0, int)
LARGEST_TEST_SHARE = 0.25
LARGEST_SHARE_OF_A_CLASS = 0.4
REMEDY = "Use a mirror with more of the data, or fewer folds."


def _rng(split: Split, *keys: int) -> np.random.Generator:
    return np.random.default_rng([split.seed, *keys])


def _hold_out_windows(
    table: pd.DataFrame, rows: np.ndarray, size: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the kept rows and the held-out rows of a random split that is stratified by class.

    A `size` below 1 is a share of the rows. Any other is a number of rows, capped at `LARGEST_TEST_SHARE` of them.
    """
    if not size:
        return rows, NO_ROWS
    held = min(int(size), int(LARGEST_TEST_SHARE * len(rows))) if size >= 1 else round(size * len(rows))
    labels = table["label"].to_numpy()[rows]
    kept, out = train_test_split(rows, test_size=held, stratify=labels, random_state=rng.integers(2**31))
    return np.sort(kept), np.sort(out)


def _hold_out_by_class(table: pd.DataFrame, split: Split) -> tuple[np.ndarray, np.ndarray]:
    """Return the training rows and the test rows of a split that holds out a given number of each class.

    The test part is the same with and without `learned_shares`, so that the two results can be paired.
    """
    learn = []
    test = []
    shares = dict(split.learned_shares)
    for number, (label, count) in enumerate(split.test_counts):
        rng = _rng(split, 1, split.index, number)
        rows = rng.permutation(np.flatnonzero(table["label"] == label))
        held = min(count, int(LARGEST_SHARE_OF_A_CLASS * len(rows)))
        test.append(rows[:held])
        learn.append(rng.permutation(rows)[: round(shares[label] * len(rows))] if shares else rows[held:])
    return np.sort(np.concatenate(learn)), np.sort(np.concatenate(test))


def _subjects_by_class(table: pd.DataFrame, rows: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return each class's subjects in random order. A subject belongs to the class of most of their samples."""
    labels = table.iloc[rows].groupby("subject")["label"].agg(lambda labels: labels.mode()[0])
    return {label: rng.permutation(group.index.to_numpy()) for label, group in labels.groupby(labels)}


def _separate_subjects(table: pd.DataFrame, rows: np.ndarray, subjects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that do not belong to these subjects, and then the rows that do."""
    held = table["subject"].iloc[rows].isin(subjects).to_numpy()
    return rows[~held], rows[held]


def _hold_out_subjects(
    table: pd.DataFrame, rows: np.ndarray, share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the kept rows and the held-out rows of a patient-wise split that holds out `share` of the subjects."""
    if not share:
        return rows, NO_ROWS
    part = table.iloc[rows]
    if part.groupby("subject")["label"].nunique().max() > 1:
        # Rare beat classes come from a few patients. Hold out the fold that takes the smallest share of any class from
        # training.
        folds = StratifiedGroupKFold(
            min(round(1 / share), part["subject"].nunique()), shuffle=True, random_state=rng.integers(2**31)
        )
        totals = part["label"].value_counts()
        options = [held for _, held in folds.split(rows, part["label"], part["subject"]) if len(held)]
        held = min(options, key=lambda held: (part["label"].iloc[held].value_counts() / totals).max())
        return np.delete(rows, held), rows[held]
    by_class = _subjects_by_class(table, rows, rng).values()
    return _separate_subjects(
        table, rows, np.concatenate([group[: max(1, round(share * len(group)))] for group in by_class])
    )


def _test_part(table: pd.DataFrame, split: Split) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rows for training and validation, the test rows, and the rows of the "overlap" part."""
    rows = np.arange(len(table))
    match split.method:
        case "random_windows" if split.test_counts:
            return *_hold_out_by_class(table, split), NO_ROWS
        case "random_windows":
            return *_hold_out_windows(table, rows, split.test, _rng(split, 1, split.index)), NO_ROWS
        case "window_folds":
            folds = StratifiedKFold(split.folds, shuffle=True, random_state=split.seed)
            learn, test = list(folds.split(rows, table["label"]))[split.index]
            return learn, test, NO_ROWS
        case "random_subjects":
            return *_hold_out_subjects(table, rows, split.test, _rng(split, 1, split.index)), NO_ROWS
        case "subject_folds":
            rows = rows[table["record"].isin(split.train_records)] if split.train_records else rows
            # Subjects go to the folds in turn, which also works when a class has fewer subjects than there are folds.
            subjects = np.concatenate(list(_subjects_by_class(table, rows, _rng(split, 1)).values()))
            return *_separate_subjects(table, rows, subjects[split.index :: split.folds]), NO_ROWS
        case "given_folds":
            return rows[table["fold"] != split.index], rows[table["fold"] == split.index], NO_ROWS
        case "given_parts":
            return rows[table["split"] == "train"], rows[table["split"] == "test"], NO_ROWS
        case "fixed_records":
            learn = rows[table["record"].isin(split.train_records)]
            listed = rows[table["record"].isin(split.test_records)]
            return learn, *_separate_subjects(table, listed, table["subject"].iloc[learn].unique())
    raise ValueError(f"{split.method} has no test part")


def _oversample(table: pd.DataFrame, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the rows with random repeats added, so that every class is as large as the largest."""
    labels = table["label"].to_numpy()[rows]
    groups = [rows[labels == label] for label in np.unique(labels)]
    largest = max(map(len, groups))
    return np.concatenate([rows, *(rng.choice(group, largest - len(group)) for group in groups)])


def check_patients_disjoint(table: pd.DataFrame, parts: Mapping[str, np.ndarray]) -> None:
    """Raise an error if any subject is in more than one of the training, validation and test parts."""
    subjects = {name: set(table["subject"].iloc[parts[name]]) for name in ("train", "validation", "test")}
    for first, second in combinations(subjects, 2):
        if shared := subjects[first] & subjects[second]:
            raise UserError(
                f"The patient protocol refuses this split: {min(shared)} ({len(shared)} subjects in all) would be in "
                f"both the {first} and the {second} part. Declare a split by subject."
            )


def _check_enough(table: pd.DataFrame, split: Split, parts: Parts) -> None:
    """Raise `ValueError` if a part is empty, or a class has no training samples."""
    wanted = ("train", "validation", "test") if split.validation else ("train", "test")
    untrained = set(table["label"]) - set(table["label"].iloc[parts["train"]])
    # A fixed list of training records may lack a class that other records have, as MIT-BIH's DS1 may.
    if any(not len(parts[name]) for name in wanted) or (untrained and not split.train_records):
        raise ValueError("a part would be empty, or a class would have nobody to train on")


def make_split(table: pd.DataFrame, split: Split, protocol: Protocol) -> Parts:
    """Return the row numbers of each part of a split. Under the "patient" protocol, check that it is patient-wise."""
    if split.method == "everyone":
        # Every row is also predicted as "extra", which is never scored, so that an exported model can be compared with
        # its network.
        all_rows = np.arange(len(table))
        train, validation = _hold_out_subjects(table, all_rows, split.validation, _rng(split, 2, split.index))
        return {"train": train, "validation": validation, "test": NO_ROWS, "overlap": NO_ROWS, "extra": all_rows}
    rng = _rng(split, 2, split.index)
    hold_out = _hold_out_windows if split.divides_windows else _hold_out_subjects
    try:
        learn, test, overlap = _test_part(table, split)
        if split.oversample == "before_validation":
            learn = _oversample(table, learn, rng)
        train, validation = hold_out(table, learn, split.validation, rng)
        if split.method == "given_parts" and not split.validation:
            validation = np.flatnonzero(table["split"] == "validation")
        if split.validation_class:
            returned = table["label"].to_numpy()[validation] != split.validation_class
            train, validation = np.union1d(train, validation[returned]), validation[~returned]
        if split.oversample in ("training_only", "each_part"):
            train = _oversample(table, train, rng)
        if split.oversample == "each_part":
            validation = _oversample(table, validation, rng)
        training_only = np.broadcast_to(table.get("training_only", False), len(table))
        scored = {"validation": validation, "test": test, "overlap": overlap}
        parts = {
            "train": train,
            **{name: rows[~training_only[rows]] for name, rows in scored.items()},
            "extra": test[training_only[test]],
        }
        _check_enough(table, split, parts)
    except ValueError as error:
        counts = ", ".join(f"{n} {label}" for label, n in table.groupby("label")["subject"].nunique().items())
        raise UserError(f"Too few subjects ({counts}) for a {split.method} split: {error}. {REMEDY}") from error
    if protocol == "patient":
        check_patients_disjoint(table, parts)
    return parts
