"""What the audits share: a split by window, shuffled labels, and the file of predictions that they write.

A case is one condition that an audit tests, such as a kind of split or a held-out database.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.evaluation.predictions import TEXT_COLUMNS, write_predictions
from ecgrepro.specs import Fit, Split

BY_WINDOW, BY_SUBJECT = "by window", "by subject"
GIVEN_VALIDATION_SHARE = 0.2


def by_window(fit: Fit) -> Fit:
    """Return a copy of `fit` that splits windows at random, so that a subject can be on both sides."""
    # A split that names its validation rows states no share, but the training may still need some for a threshold.
    validation = fit.split.validation or (GIVEN_VALIDATION_SHARE if fit.split.method == "given_parts" else 0)
    split = Split(method="random_windows", validation=validation, oversample=fit.split.oversample, seed=fit.split.seed)
    return fit.model_copy(update={"protocol": "paper", "split": split})


def shuffle_labels(dataset: Dataset, seed: int) -> Dataset:
    """Return the dataset with its labels shuffled between subjects.

    A model can then score above chance only by recognising the subjects.
    """
    subjects, rng = dataset.table.groupby("subject").first(), np.random.default_rng(seed)
    # Labels are shuffled within any parts that the user gave, so that each class still has subjects to train on.
    parts = subjects.get("split", subjects.get("fold", np.zeros(len(subjects))))
    shuffled = subjects["label"].groupby(parts).transform(lambda labels: rng.permutation(labels.to_numpy()))
    return replace(dataset, table=dataset.table.assign(label=dataset.table["subject"].map(shuffled)))


def write_cases(path: PathLike, cases: Iterable[tuple[str, int, pd.DataFrame]], classes: Sequence[str]) -> None:
    """Write the test predictions of each (case, fold, predictions) triple to one file.

    The table is empty if the data allows no case.
    """
    frames = [frame.query("part == 'test'").assign(case=case, fold=fold) for case, fold, frame in cases]
    empty = pd.DataFrame(columns=[*TEXT_COLUMNS, "fold", *(f"p_{name}" for name in classes)])
    write_predictions(path, pd.concat(frames) if frames else empty)
