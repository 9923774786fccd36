"""Reading of predictions made outside ecgrepro, which are checked row by row against a study's splits."""

from pathlib import Path

import numpy as np
import pandas as pd

from ecgrepro.analysis.comparison import ComparedModel
from ecgrepro.analysis.evidence.reading import Evidence, scores_from_runs
from ecgrepro.api.loading import comparison_runs, external_test_rows
from ecgrepro.core.errors import UserError
from ecgrepro.data.spreadsheet import abbreviate, as_number, column_of, read_table
from ecgrepro.evaluation.predictions import EXTERNAL
from ecgrepro.specs import Protocol, Run

REMEDY = "`split.answers` in docs/own-model.md writes the right rows."


def _read_rows(path: Path) -> pd.DataFrame:
    """Read a file of predictions into a table that is indexed by spreadsheet row number, for error messages."""
    cells = read_table(path, ["split"], ["sample"])
    if cells.empty:
        raise UserError(f"{path} has a header and no rows. {REMEDY}")
    columns = {name: column_of(path, cells, name) for name in ("split", "sample", "part", "predicted")}
    columns |= {f"p_{name[2:]}": name for name in cells if name[:2].lower() == "p_"}
    table = pd.DataFrame({name: cells[column] for name, column in columns.items() if column})
    samples = table["sample"].map(as_number)
    if len(bad := table[samples % 1 != 0]):
        raise UserError(f"{path}, row {bad.index[0]}: the sample {bad['sample'].iloc[0]!r} is no row number. {REMEDY}")
    is_outside = table["part"].str.lower() == EXTERNAL if "part" in table else False
    return table.assign(sample=samples.astype(int), is_outside=is_outside)


def _predicted_classes(path: Path, rows: pd.DataFrame, classes: list[str]) -> pd.Series:
    """Return each row's predicted class name, from the `predicted` column or else from the probability columns."""
    if "predicted" not in rows:
        if missing := [f"p_{name}" for name in classes if f"p_{name}" not in rows]:
            raise UserError(
                f"{path} needs the column predicted, or one for each class. It lacks {abbreviate(missing)}."
            )
        probabilities = rows[[f"p_{name}" for name in classes]].map(as_number).set_axis(classes, axis=1)
        if len(bad := probabilities.index[probabilities.isna().any(axis=1)]):
            raise UserError(f"{path}, row {bad[0]} has a probability that is no number. Did the training diverge?")
        return probabilities.idxmax(axis=1)
    class_of = {name: name for name in classes}
    # Class numbers are accepted only if they cannot be mistaken for class names.
    if all(np.isnan(as_number(name)) for name in classes):
        class_of |= {text: name for at, name in enumerate(classes) for text in (f"{at}", f"{at}.0")}
    predicted = rows["predicted"].map(class_of)
    if len(bad := predicted.index[predicted.isna()]):
        raise UserError(
            f"{path}, row {bad[0]}: {rows['predicted'][bad[0]]!r} is not a class. Use one of {', '.join(classes)}."
        )
    return predicted


def _match_predictions(
    path: Path, evidence: Evidence, run: Run, rows: pd.DataFrame, expected: pd.DataFrame
) -> pd.DataFrame:
    """Return the rows of `expected` with their predictions, after checking that each has exactly one."""
    where = f"{path}, split {run.name}" + (", new recorders" if rows["is_outside"].any() else "")
    samples = rows["sample"]
    unexpected = samples[~samples.isin(expected.index)]
    for part in () if rows["is_outside"].any() else ("train", "validation"):
        if len(seen := unexpected[unexpected.isin(evidence.samples(run, part).index)]):
            kind = "training" if part == "train" else part
            raise UserError(
                f"{where}: samples {abbreviate(seen.tolist())} are {kind} windows, the first in row {seen.index[0]}. "
                f"Only test windows can be scored. {REMEDY}"
            )
    faults = {
        "are not in its test": unexpected.tolist(),
        "are repeated": samples[samples.duplicated()].unique().tolist(),
        "are missing": expected.index.difference(samples).tolist(),
    }
    for fault, which in faults.items():
        if which:
            raise UserError(f"{where}: samples {abbreviate(which)} {fault}. Each test window needs one row. {REMEDY}")
    classes = evidence.dataset(run.fit.dataset).classes
    predicted = pd.Series(_predicted_classes(path, rows, classes).to_numpy(), samples.to_numpy())
    frame = expected.assign(predicted=predicted, **{f"p_{name}": np.nan for name in classes})
    return frame.rename_axis("sample").reset_index()


def read_predictions(path: Path, evidence: Evidence, name: str) -> ComparedModel:
    """Read and check a CSV file of predictions, and return them as a model called `name`.

    The file may leave out a whole test, such as the paper's protocol. A test that it includes must have all its folds
    or random draws.
    """
    table = _read_rows(path)
    runs = comparison_runs(evidence)
    if len(unknown := table[~table["split"].isin([run.name for run in runs])]):
        raise UserError(
            f"{path}, row {unknown.index[0]}: {evidence.study} has no split {unknown['split'].iloc[0]!r}. "
            f"Its splits are {abbreviate([run.name for run in runs])}. {REMEDY}"
        )
    tests_in_file = {(run.experiment, run.fit.protocol) for run in runs if run.name in table["split"].unique()}
    runs = [run for run in runs if (run.experiment, run.fit.protocol) in tests_in_file]
    if missing := [run.name for run in runs if run.name not in table["split"].unique()]:
        raise UserError(
            f"{path} has no rows for {abbreviate(missing)}. A test counts only with all its splits. {REMEDY}"
        )
    frames_by_test: dict[tuple[str, Protocol], list[tuple[Run, pd.DataFrame]]] = {}
    outside = []
    for run in runs:
        rows = table[table["split"] == run.name]
        frame = _match_predictions(path, evidence, run, rows[~rows["is_outside"]], evidence.samples(run, "test"))
        frames_by_test.setdefault((run.experiment, run.fit.protocol), []).append((run, frame))
        external_rows = external_test_rows(evidence, run)
        if table["is_outside"].any() and external_rows is not None:
            frame = _match_predictions(path, evidence, run, rows[rows["is_outside"]], external_rows)
            outside.append(frame.assign(fold=run.fit.split.index))
    scores = {test: scores_from_runs(frames) for test, frames in frames_by_test.items()}
    return ComparedModel(name, scores, pd.concat(outside) if outside else None)
