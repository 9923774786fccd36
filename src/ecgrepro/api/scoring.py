"""Predictions made elsewhere, checked row by row against a study's splits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ecgrepro.analysis.comparison import ComparedModel
from ecgrepro.analysis.evidence.reading import Evidence, gathered
from ecgrepro.api.loading import open_to_rivals, outside_rows
from ecgrepro.core.errors import UserError
from ecgrepro.data.spreadsheet import as_number, column_of, read_table
from ecgrepro.evaluation.predictions import OUTSIDE
from ecgrepro.specs import Protocol, Run

NAMED = 5  # of the rows that are at fault
REMEDY = "`split.answers` in docs/own-model.md writes the right rows."


def _listed(values: Sequence[object]) -> str:
    more = f" and {len(values) - NAMED:,} more" if len(values) > NAMED else ""
    return ", ".join(map(str, values[:NAMED])) + more


def _read(path: Path) -> pd.DataFrame:
    """Indexed by each row's number in a spreadsheet."""
    header, rows = read_table(path, ["split"], ["sample"])
    if not rows:
        raise UserError(f"{path} has a header and no rows. {REMEDY}")
    cells = pd.DataFrame(dict(rows).values(), index=[number for number, _ in rows])
    places = {name: column_of(path, header, name) for name in ("split", "sample", "part", "predicted")}
    places |= {name: at for at, name in enumerate(header) if name.startswith("p_")}
    table = pd.DataFrame({name: cells[at] for name, at in places.items() if at is not None})
    samples = table["sample"].map(as_number)
    if len(bad := table[samples % 1 != 0]):
        raise UserError(f"{path}, row {bad.index[0]}: the sample {bad['sample'].iloc[0]!r} is no row number. {REMEDY}")
    is_outside = table["part"].str.lower() == OUTSIDE if "part" in table else False
    return table.assign(sample=samples.astype(int), is_outside=is_outside)


def _classes(path: Path, rows: pd.DataFrame, classes: list[str]) -> pd.Series:
    if "predicted" not in rows:
        if lacking := [f"p_{name}" for name in classes if f"p_{name}" not in rows]:
            raise UserError(f"{path} needs the column predicted, or one for each class. It lacks {_listed(lacking)}.")
        chances = rows[[f"p_{name}" for name in classes]].map(as_number).set_axis(classes, axis=1)
        if len(bad := chances.index[chances.isna().any(axis=1)]):
            raise UserError(f"{path}, row {bad[0]} has a probability that is no number. Did the training diverge?")
        return chances.idxmax(axis=1)
    meanings = {name: name for name in classes}
    if all(np.isnan(as_number(name)) for name in classes):  # otherwise a number could be a name
        meanings |= {text: name for at, name in enumerate(classes) for text in (f"{at}", f"{at}.0")}
    called = rows["predicted"].map(meanings)
    if len(bad := called.index[called.isna()]):
        raise UserError(
            f"{path}, row {bad[0]}: {rows['predicted'][bad[0]]!r} is not a class. Use one of {', '.join(classes)}."
        )
    return called


def _answered(path: Path, evidence: Evidence, run: Run, rows: pd.DataFrame, asked: pd.DataFrame) -> pd.DataFrame:
    """The rows of `asked`, each with its one answer."""
    where = f"{path}, split {run.name}" + (", new recorders" if rows["is_outside"].any() else "")
    samples = rows["sample"]
    strays = samples[~samples.isin(asked.index)]
    for part in () if rows["is_outside"].any() else ("train", "validation"):
        if len(seen := strays[strays.isin(evidence.samples(run, part).index)]):
            kind = "training" if part == "train" else part
            raise UserError(
                f"{where}: samples {_listed(seen.tolist())} are {kind} windows, the first in row {seen.index[0]}. "
                f"Only test windows can be scored. {REMEDY}"
            )
    faults = {
        "are not in its test": strays.tolist(),
        "are repeated": samples[samples.duplicated()].unique().tolist(),
        "are missing": asked.index.difference(samples).tolist(),
    }
    for fault, which in faults.items():
        if which:
            raise UserError(f"{where}: samples {_listed(which)} {fault}. Each test window needs one row. {REMEDY}")
    classes = evidence.dataset(run.fit.dataset).classes
    called = pd.Series(_classes(path, rows, classes).to_numpy(), samples.to_numpy())
    frame = asked.assign(predicted=called, **{f"p_{name}": np.nan for name in classes})
    return frame.rename_axis("sample").reset_index()


def read_answers(path: Path, evidence: Evidence, name: str) -> ComparedModel:
    """A whole test may be left out, such as the paper's, but no fold or draw of one."""
    table = _read(path)
    runs = open_to_rivals(evidence)
    if len(unknown := table[~table["split"].isin([run.name for run in runs])]):
        raise UserError(
            f"{path}, row {unknown.index[0]}: {evidence.study} has no split {unknown['split'].iloc[0]!r}. "
            f"Its splits are {_listed([run.name for run in runs])}. {REMEDY}"
        )
    begun = {(run.experiment, run.fit.protocol) for run in runs if run.name in table["split"].unique()}
    runs = [run for run in runs if (run.experiment, run.fit.protocol) in begun]
    if lacking := [run.name for run in runs if run.name not in table["split"].unique()]:
        raise UserError(f"{path} has no rows for {_listed(lacking)}. A test counts only with all its splits. {REMEDY}")
    found: dict[tuple[str, Protocol], list[tuple[Run, pd.DataFrame]]] = {}
    outside = []
    for run in runs:
        rows = table[table["split"] == run.name]
        frame = _answered(path, evidence, run, rows[~rows["is_outside"]], evidence.samples(run, "test"))
        found.setdefault((run.experiment, run.fit.protocol), []).append((run, frame))
        strangers = outside_rows(evidence, run)
        if table["is_outside"].any() and strangers is not None:
            frame = _answered(path, evidence, run, rows[rows["is_outside"]], strangers)
            outside.append(frame.assign(fold=run.fit.split.index))
    scores = {test: gathered(own) for test, own in found.items()}
    return ComparedModel(name, scores, pd.concat(outside) if outside else None)
