"""The shortcut baseline: a small forest that sees the recorder's traits in each window, and not its beats."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier

from ecgrepro.core.files import PathLike
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.splits import make_split
from ecgrepro.evaluation.predictions import predict_parts
from ecgrepro.models.audits.cases import BY_SUBJECT, BY_WINDOW, by_window, shuffle_labels, write_cases
from ecgrepro.signals.acquisition import TRAITS, traits
from ecgrepro.specs import Audit, Fit

MOST_WINDOWS = 20_000
BATCH = 2000
SHUFFLED = ", shuffled"
# Our own resampling erases the quantization step of some databases only, which can give them away.
SPECTRAL = ", spectral"


def _traits(dataset: Dataset) -> np.ndarray:
    found = np.zeros((len(dataset.x), len(TRAITS)))
    for rate, rows in dataset.table.groupby("rate").indices.items():
        for batch in np.array_split(rows, len(rows) // BATCH + 1):
            found[batch] = traits(dataset.x[batch], rate)
    return found


def _predict(fit: Fit, dataset: Dataset, x: np.ndarray) -> pd.DataFrame:
    parts = make_split(dataset.table, fit.split, fit.protocol)
    train = np.random.default_rng(fit.seed).permutation(np.unique(parts["train"]))[:MOST_WINDOWS]
    forest = RandomForestClassifier(50, max_depth=8, class_weight="balanced", random_state=fit.seed)
    forest.fit(x[train], dataset.y[train])
    to_all_classes = np.eye(len(dataset.classes))[forest.classes_]
    return predict_parts(
        dataset, {"test": parts["test"]}, lambda rows: forest.predict_proba(x[rows]) @ to_all_classes, train
    )


def run(audit: Audit, fits: Sequence[Fit], inputs: Mapping[str, PathLike], output: PathLike, code: str) -> None:
    dataset = Dataset.open(inputs["other"] if audit.dataset else inputs["dataset"])
    found = _traits(dataset)
    versions = {"": (dataset, found), SPECTRAL: (dataset, np.delete(found, TRAITS.index("quantization step"), axis=1))}
    if dataset.has_subject_labels:
        versions[SHUFFLED] = shuffle_labels(dataset, fits[0].seed), found
    cases = [
        (name + suffix, fit.split.index, _predict(fit, version, x))
        for suffix, (version, x) in versions.items()
        for name, fit in [(BY_WINDOW, by_window(fits[0])), *((BY_SUBJECT, fit) for fit in fits)]
    ]
    write_cases(output, cases, dataset.classes)
