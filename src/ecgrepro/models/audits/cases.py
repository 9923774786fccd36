"""What the audits share: their splits, shuffled labels, and the file that they write."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.evaluation.predictions import TEXT_COLUMNS, write_predictions
from ecgrepro.specs import Fit, Split

BY_WINDOW, BY_SUBJECT = "by window", "by subject"


def by_window(fit: Fit) -> Fit:
    split = Split(
        method="random_windows", validation=fit.split.validation, oversample=fit.split.oversample, seed=fit.split.seed
    )
    return fit.model_copy(update={"protocol": "paper", "split": split})


def shuffle_labels(dataset: Dataset, seed: int) -> Dataset:
    """Each subject gets another subject's label, which leaves nothing to learn but who is who."""
    people, rng = dataset.table.groupby("subject").first(), np.random.default_rng(seed)
    # Parts that the user gave keep their mix of classes, so that each class still has people to train on.
    parts = people.get("split", people.get("fold", np.zeros(len(people))))
    shuffled = people["label"].groupby(parts).transform(lambda labels: rng.permutation(labels.to_numpy()))
    return replace(dataset, table=dataset.table.assign(label=dataset.table["subject"].map(shuffled)))


def write_cases(path: PathLike, cases: Iterable[tuple[str, int, pd.DataFrame]], classes: Sequence[str]) -> None:
    """Test predictions with their case and fold. There may be none, if the data allows no case."""
    frames = [frame.query("part == 'test'").assign(case=case, fold=fold) for case, fold, frame in cases]
    empty = pd.DataFrame(columns=[*TEXT_COLUMNS, "fold", *(f"p_{name}" for name in classes)])
    write_predictions(path, pd.concat(frames) if frames else empty)
