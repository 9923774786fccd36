"""`ecgrepro.check_split`, which looks for leakage between the parts of any split."""

import os
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from tqdm import tqdm

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.data.spellings import class_names, similar_spellings
from ecgrepro.data.split_table import PART_COLUMNS, PartPair, part_pairs
from ecgrepro.data.spreadsheet import LABEL, SUBJECT, abbreviate, as_table, column_of, sole_column_of, text_column
from ecgrepro.evaluation.overlaps import Patches, find_overlaps

SHORTEST_WINDOW = 16
REMEDY = "Save one array with `numpy.save`, with a window for each row of the table."


@dataclass(frozen=True, repr=False, eq=False)
class SplitCheck:
    """What `check_split` found. Printing it gives the report of `ecgrepro check-split`. Rows count from 0.

    Examples:
        >>> import ecgrepro, pandas as pd
        >>> check = ecgrepro.check_split(pd.DataFrame({"subject": ["1", "1.0"], "part": ["train", "test"]}))
        >>> check.passes, check.similar_subjects
        (False, [['1', '1.0']])
    """

    shared_subjects: pd.DataFrame
    """Each `subject` who is on both sides of a pair of `parts`, with their number of `rows` on the scored side."""
    similar_subjects: list[list[str]]
    """Each group of IDs that may be one patient, such as `P01` and `p1`. The check takes them to be one."""
    copies: pd.DataFrame
    """Each scored `row` that shares a stretch with `other_row` across `parts`, and begins `shift` samples after it."""
    neighbours: pd.DataFrame
    """The 1-nearest-neighbour baseline on each pair of `parts`, in percent, by two kinds of `features`.

    `same_patient` is how often the nearest window is the same patient's. With labels, `accuracy` and `sensitivity` (the
    mean over classes) are its scores, and the columns ending in `_of_others` are its scores without the patient's own
    windows. `scored` and `known` count the rows that it used, which are a random sample in a large split.
    """
    _pairs: list[tuple[PartPair, int]] = field(compare=False)  # each with its number of scored patients
    _has_windows: bool = field(compare=False)

    @property
    def passes(self) -> bool:
        """Whether no patient and no window is on both sides, and no two IDs may be one patient."""
        return self.shared_subjects.empty and self.copies.empty and not self.similar_subjects

    def _lines_of(self, pair: PartPair, patients: int) -> Iterator[str]:
        yield pair.name
        shared = self.shared_subjects[self.shared_subjects["parts"] == pair.name]
        share = shared["rows"].sum() / len(pair.scored)
        detail = f", with {share:.1%} of its rows: {abbreviate(sorted(shared['subject']))}" if len(shared) else ""
        yield f"  Patients on both sides: {len(shared):,} of {patients:,}{detail}"
        if self._has_windows:
            copies = [
                f"{one.row} = {one.other_row}" + (f" shifted by {one.shift}" if one.shift else "")
                for one in self.copies[self.copies["parts"] == pair.name].itertuples()
            ]
            detail = f", counted from 0: {abbreviate(copies)}" if copies else ""
            yield f"  Windows on both sides: {len(copies):,} of {len(pair.scored):,}{detail}"
        for row in self.neighbours[self.neighbours["parts"] == pair.name].to_dict("records"):
            is_sample = (row["scored"], row["known"]) != (len(pair.scored), len(pair.known))
            sample = f", on a sample of {row['scored']:,} against {row['known']:,} windows" if is_sample else ""
            yield f"  Nearest neighbour by {row['features']}: the same patient for {row['same_patient']:.1f}%{sample}"
            for title, ending in (("on this split:       ", ""), ("among other patients:", "_of_others")):
                if pd.notna(accuracy := row.get(f"accuracy{ending}")) and (row["same_patient"] or not ending):
                    yield f"    {title} accuracy {accuracy:.1f}%, mean sensitivity {row[f'sensitivity{ending}']:.1f}%"

    def __repr__(self) -> str:
        lines = [line for pair in self._pairs for line in self._lines_of(*pair)]
        if len(self.neighbours) and "accuracy" not in self.neighbours:
            lines.append("Add a column called label for the neighbour's scores.")
        if self.similar_subjects:
            groups = [" and ".join(map(ascii, group)) for group in self.similar_subjects]
            lines.append(f"These IDs may be one patient, so give each patient one spelling: {abbreviate(groups)}.")
        if len(self.shared_subjects) or len(self.copies):
            lines.append("This split leaks, so a score on it says little about unseen patients.")
        elif self.passes:
            windows = ", and no window." if self._has_windows else ". Give the windows to look for copies too."
            lines.append(f"No patient is on both sides{windows}")
        return "\n".join(lines)


def _read_windows(source: PathLike | ArrayLike, rows: int) -> np.ndarray:
    """Return the windows as rows × leads × samples, without copying them."""
    is_file = isinstance(source, str | os.PathLike)
    name = source if is_file else "The array of windows"
    try:
        windows = np.asarray(np.load(source, mmap_mode="r") if is_file else source)  # type: ignore[arg-type]
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise UserError(f"{name} is not a .npy file or an array of numbers. {REMEDY}") from error
    if windows.dtype.kind not in "fiu":
        raise UserError(f"{name} is not a .npy file or an array of numbers. {REMEDY}")
    if windows.shape[:1] != (rows,) or windows.ndim < 2 or max(windows.shape[1:]) < SHORTEST_WINDOW:
        raise UserError(
            f"{name} has shape {windows.shape}, and the table {rows:,} rows. {REMEDY} A window needs at least "
            f"{SHORTEST_WINDOW} samples."
        )
    if windows.ndim != 3:
        windows = windows.reshape(rows, 1, -1)
    elif windows.shape[2] < windows.shape[1]:
        windows = windows.swapaxes(1, 2)
    if len(bad := np.flatnonzero(~(np.isfinite(windows.min(axis=(1, 2))) & np.isfinite(windows.max(axis=(1, 2)))))):
        raise UserError(f"{name}: window {bad[0]}, counted from 0, has missing values. Fill it in, or drop its row.")
    return windows


def _find_copies(windows: np.ndarray, pairs: list[PartPair]) -> pd.DataFrame:
    total = len(windows) + sum(len(pair.scored) for pair in pairs)
    with tqdm(desc="Looking for copies", total=total, unit=" windows", unit_scale=True, delay=5, mininterval=2) as bar:
        patches = Patches.of(windows, bar.update)
        found = [find_overlaps(patches, one.scored, one.known, bar.update).assign(parts=one.name) for one in pairs]
    return pd.concat(found, ignore_index=True)


def check_split(
    table: pd.DataFrame | PathLike, windows: PathLike | ArrayLike | None = None, *, neighbours: bool = True
) -> SplitCheck:
    """Find the patients and the windows that are on both sides of a split.

    This is the Python form of `ecgrepro check-split`. It needs no study, settings or download.

    Args:
        table: A data frame, or the path of a CSV or .xlsx file, with one row for each window. It needs a column
            `subject`, and a column `part` or `fold`, or both. A column `label` is optional.
        windows: An array, or the path of a .npy file, with one window of one or more leads for each row. With it, the
            check also finds windows that overlap, or are altered copies of each other.
        neighbours: Also score a 1-nearest-neighbour baseline on the windows.

    Returns:
        Whether the split passes, and what is on both sides.

    Raises:
        UserError: If the table lacks a column or a second part, or the windows do not fit it.

    Examples:
        >>> import ecgrepro, numpy as np, pandas as pd
        >>> lead = pd.read_csv("my-ecg.csv")["ECG"].to_numpy()
        >>> table = pd.DataFrame({"subject": ["a", "b"], "part": ["train", "test"]})
        >>> check = ecgrepro.check_split(table, np.stack([lead[:720], -lead[100:820]]))
        >>> check.passes, check.copies["shift"].tolist()
        (False, [100])
    """
    source = "The table" if isinstance(table, pd.DataFrame) else str(table)
    cells = as_table(table, source, SUBJECT, PART_COLUMNS)
    spelt = text_column(source, cells, str(sole_column_of(source, cells, *SUBJECT)))
    similar = similar_spellings(spelt.cat.categories)
    first_spelling = {name: group[0] for group in similar for name in group}
    names = spelt.cat.categories
    subjects = pd.Series(names.get_indexer([first_spelling.get(name, name) for name in names])[spelt.cat.codes])
    pairs = part_pairs(source, cells, subjects)
    shared: list[tuple[str, str, int]] = []
    for pair in pairs:
        scored = subjects[pair.scored]
        counts = scored[scored.isin(subjects[pair.known])].value_counts()
        shared += [(pair.name, names[subject], rows) for subject, rows in counts.items()]
    copies = pd.DataFrame(columns=["row", "other_row", "shift", "parts"])
    scores: list[dict[str, Any]] = []
    if windows is not None:
        array = _read_windows(windows, len(cells))
        labels = None
        if label_column := column_of(source, cells, *LABEL):
            given = text_column(source, cells, label_column)
            labels = np.array(list(class_names(given.cat.categories).values()))[given.cat.codes]
        copies = _find_copies(array, pairs)
        if neighbours:
            from ecgrepro.models.audits.split_leakage import neighbour_scores  # which is slow to import

            trained = (pair for pair in pairs if pair.is_against_training)
            scores = [row for pair in trained for row in neighbour_scores(array, subjects.to_numpy(), labels, pair)]
    return SplitCheck(
        pd.DataFrame(shared, columns=["parts", "subject", "rows"]),
        similar,
        copies,
        pd.DataFrame(scores) if scores else pd.DataFrame(columns=["parts"]),
        [(pair, subjects[pair.scored].nunique()) for pair in pairs],
        windows is not None,
    )
