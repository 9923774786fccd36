"""Audits that train a study's network again, with another split, shuffled labels, other windows or less data."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike, remove, short_digest
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.splits import Parts, check_patients_disjoint, make_split
from ecgrepro.evaluation.predictions import predict_parts
from ecgrepro.models import runtime
from ecgrepro.models.audits.cases import BY_SUBJECT, BY_WINDOW, by_window, shuffle_labels, write_cases
from ecgrepro.models.training_job import checkpoint_key, train_candidates
from ecgrepro.specs import Audit, Fit

# A case holds its name, what to train, the dataset and the rows of each part.
Case = tuple[str, Fit, Dataset, Parts]


def _held_out_databases(fit: Fit, dataset: Dataset) -> Iterator[Case]:
    """Yield a leave-one-database-out case for each database of a class that has several.

    The class's windows from that database are all tested, together with the fold's own test subjects.
    """
    table, parts = dataset.table, make_split(dataset.table, fit.split, fit.protocol)
    for label, database in table[["label", "database"]].drop_duplicates().itertuples(index=False):
        is_held_out = ((table["label"] == label) & (table["database"] == database)).to_numpy()
        new_parts = {name: parts[name][~is_held_out[parts[name]]] for name in ("train", "validation")}
        if label in set(table["label"].iloc[new_parts["train"]]) and (
            len(new_parts["validation"]) or not fit.split.validation
        ):
            new_parts["test"] = np.union1d(
                parts["test"], np.flatnonzero(is_held_out & ~np.asarray(table.get("training_only", False)))
            )
            check_patients_disjoint(table, new_parts)
            yield f"{label}/{database}", fit, dataset, new_parts


def _with_less_data(fit: Fit, dataset: Dataset, shares: Sequence[float]) -> Iterator[Case]:
    """Yield a case for each share of the training set.

    Every class is reduced by the same share, and each smaller training set is a subset of the larger ones.
    """
    parts = make_split(dataset.table, fit.split, fit.protocol)
    order = np.random.default_rng([fit.seed, fit.split.index]).permutation(parts["train"])
    by_class = [order[dataset.y[order] == label] for label in np.unique(dataset.y[order])]
    for share in shares:
        train = np.concatenate([rows[: math.ceil(share * len(rows))] for rows in by_class])
        yield str(share), fit, dataset, parts | {"train": np.sort(train)}


def _cases(audit: Audit, fits: Sequence[Fit], dataset: Dataset) -> Iterator[Case]:
    """Yield the cases to train for this kind of audit."""
    if audit.kind == "less_data":
        for fit in fits:
            yield from _with_less_data(fit, dataset, audit.shares)
        return
    if audit.kind == "by_database":
        for fit in fits:
            yield from _held_out_databases(fit, dataset)
        return
    splits = [(BY_SUBJECT, fit) for fit in fits] if audit.kind == "retrained" else [(BY_WINDOW, by_window(fits[0]))]
    if audit.kind == "shuffled":
        dataset = shuffle_labels(dataset, fits[0].seed)
        splits += [(BY_SUBJECT, fit) for fit in fits]
    for name, fit in splits:
        yield name, fit, dataset, make_split(dataset.table, fit.split, fit.protocol)


def _train_and_predict(case: Case, folder: Path, code: str) -> pd.DataFrame:
    name, fit, dataset, parts = case
    folder /= short_digest(name, fit.split.index)
    model, *_ = train_candidates(fit, dataset, parts, folder, checkpoint_key(fit, dataset.path, code))
    predict = runtime.forward(model)
    return predict_parts(dataset, {"test": parts["test"]}, lambda rows: predict(dataset.inputs, rows), parts["train"])


def run(audit: Audit, fits: Sequence[Fit], inputs: Mapping[str, PathLike], output: PathLike, code: str) -> None:
    """Train a network for each of the audit's cases, and write their test predictions."""
    runtime.configure(fits[0].threads)
    dataset, checkpoints = Dataset.open(inputs["other" if audit.dataset else "dataset"]), Path(output).with_suffix("")
    cases = [
        (case[0], case[1].split.index, _train_and_predict(case, checkpoints, code))
        for case in _cases(audit, fits, dataset)
    ]
    write_cases(output, cases, dataset.classes)
    remove(checkpoints)
