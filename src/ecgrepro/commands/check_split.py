"""`ecgrepro check-split`, which looks for leakage between the parts of any split."""

import sys
import zipfile
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import recall_score

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.sheet import PARTS
from ecgrepro.data.spreadsheet import check_spelling, column_of, read_table
from ecgrepro.models.audits.split_leakage import PartPair, duplicate_rows, neighbours, part_pairs
from ecgrepro.models.nearest_neighbour import NearestNeighbour, quantiles

COLUMNS = {"subject": ("subject", "patient", "subject_id", "patient_id"), "part": ("part", "split", "fold")}
LEAK_STATUS = 3
# The most subjects or duplicates that one line of output lists.
MAX_LISTED = 5
SHORTEST_WINDOW = 8


def _read_table(path: Path) -> pd.DataFrame:
    """Read and check the `subject` and `part` columns, and `label` if there is one."""
    header, rows = read_table(path, *COLUMNS.values())
    columns = {name: column_of(path, header, *names) for name, names in (COLUMNS | {"label": ("label",)}).items()}
    table = pd.DataFrame({name: [cells[at] for _, cells in rows] for name, at in columns.items() if at is not None})
    for name in table:
        if len(empty := np.flatnonzero(table[name] == "")):
            raise UserError(f"{path}, row {rows[empty[0]][0]} has no {name}. Fill it in.")
    check_spelling(path, "subject", table["subject"])
    table["part"] = [PARTS.get(part.lower(), part) for part in table["part"]]
    if table["part"].nunique() < 2:
        raise UserError(f"{path} has fewer than two parts. Give the rows of both sides, such as train and test.")
    return table


def _read_windows(path: Path, rows: int) -> np.ndarray:
    """Read and check a .npy file with one window per table row, and return it with each window flattened."""
    remedy = "Save one array with `numpy.save`, with a window for each row of the table."
    try:
        windows = np.asarray(np.load(path), np.float32)
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise UserError(f"{path} is not a .npy file of numbers. {remedy}") from error
    if windows.shape[:1] != (rows,) or windows.size < SHORTEST_WINDOW * rows:
        raise UserError(f"{path} has shape {windows.shape}, and the table {rows:,} rows. {remedy}")
    if windows.ndim == 3 and windows.shape[2] < windows.shape[1]:
        windows = windows.swapaxes(1, 2)  # so that flattening concatenates the leads instead of interleaving them
    windows = windows.reshape(rows, -1)
    if len(bad := np.flatnonzero(~np.isfinite(windows).all(axis=1))):
        raise UserError(f"{path}: window {bad[0]}, counted from 0, has missing values. Fill it in, or drop its row.")
    return windows


def _abbreviate(values: list[str]) -> str:
    """Join the first few values with commas, and say how many more there are."""
    return ", ".join(values[:MAX_LISTED]) + (
        f" and {len(values) - MAX_LISTED:,} more" if len(values) > MAX_LISTED else ""
    )


def _report_shared_subjects(table: pd.DataFrame, border: PartPair) -> bool:
    """Print the subjects who are on both sides of the split, and return whether there are any."""
    tested = table["subject"].iloc[border.scored]
    is_known = tested.isin(table["subject"].iloc[border.known])
    shared = sorted(tested[is_known].unique())
    detail = f", with {is_known.mean():.1%} of its rows: {_abbreviate(shared)}" if shared else ""
    print(f"  People on both sides: {len(shared):,} of {tested.nunique():,}{detail}")
    return bool(shared)


def _report_duplicates(windows: np.ndarray, border: PartPair) -> bool:
    """Print the windows that have a duplicate on the other side of the split, and return whether there are any."""
    pairs = [f"{row} = {copy}" for row, copy in duplicate_rows(windows, border).items()]
    detail = f", counted from 0: {_abbreviate(pairs)}" if pairs else ""
    print(f"  Windows on both sides: {len(pairs):,} of {len(border.scored):,}{detail}")
    return bool(pairs)


def _format_scores(truth: np.ndarray, predicted: np.ndarray) -> str:
    sensitivity = recall_score(truth, predicted, labels=np.unique(truth), average="macro")
    return f"accuracy {np.mean(truth == predicted):.1%}, mean sensitivity {sensitivity:.1%}"


def _report_nearest_neighbours(table: pd.DataFrame, windows: np.ndarray, border: PartPair) -> None:
    """Print how often a window's nearest neighbour on the other side belongs to the same subject.

    If the table has labels, also print the 1-nearest-neighbour scores with and without the subject's own windows.
    """
    subjects = table["subject"].to_numpy()
    for name, describe in {"quantiles": quantiles, "samples": None}.items():
        found = neighbours(NearestNeighbour(describe), windows, table["subject"], border)
        same = np.mean(subjects[found.nearest] == subjects[border.scored])
        print(f"  Nearest neighbour by {name}: the same person for {same:.1%}")
        if "label" in table:
            labels = table["label"].to_numpy()
            print(f"    on this split:        {_format_scores(labels[border.scored], labels[found.nearest])}")
            if same and (found.nearest_of_other_subject >= 0).all():
                scores = _format_scores(labels[border.scored], labels[found.nearest_of_other_subject])
                print(f"    among other people:   {scores}")


def run(options: Namespace) -> None:
    """Print the leakage between each pair of parts, and exit with `LEAK_STATUS` if there is any."""
    table = _read_table(options.table)
    windows = _read_windows(options.windows, len(table)) if options.windows else None
    leaks = False
    for border in part_pairs(table["part"]):
        print(f"{border.scored_part} against {border.known_part}")
        leaks |= _report_shared_subjects(table, border)
        if windows is not None:
            leaks |= _report_duplicates(windows, border)
            if border.known_part != "validation":
                _report_nearest_neighbours(table, windows, border)
    if windows is not None and "label" not in table:
        print("Add a column called label for the neighbour's scores.")
    if leaks:
        print("This split leaks, so a score on it says little about new people.")
        sys.exit(LEAK_STATUS)
    print(
        "No person is on both sides"
        + (". Give --windows to look for copies too." if windows is None else ", and no window.")
    )
