"""The shortcut audit: a small random forest that sees only each window's acquisition features, and not its beats.

The features are mains hum, noise floor, bandwidth and quantization step.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier

from ecgrepro.core.files import PathLike
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.splits import make_split
from ecgrepro.evaluation.predictions import predict_parts
from ecgrepro.models.audits.cases import BY_SUBJECT, BY_WINDOW, by_window, shuffle_labels, write_cases
from ecgrepro.signals.acquisition import ACQUISITION_FEATURES, acquisition_features
from ecgrepro.specs import Audit, Fit

MAX_TRAINING_WINDOWS = 20_000
BATCH = 2000
SHUFFLED = ", shuffled"
# This suffix marks the cases that leave out the quantization step. Our own resampling erases that step in some
# databases only, which can identify them.
SPECTRAL = ", spectral"


def _acquisition_features(dataset: Dataset) -> np.ndarray:
    """Return the acquisition features of every window, from its first lead."""
    features = np.zeros((len(dataset.x), len(ACQUISITION_FEATURES)))
    for rate, rows in dataset.table.groupby("rate").indices.items():
        for batch in np.array_split(rows, len(rows) // BATCH + 1):
            features[batch] = acquisition_features(dataset.inputs[batch, :, 0], rate)
    return features


def _predict(fit: Fit, dataset: Dataset, x: np.ndarray) -> pd.DataFrame:
    """Train the forest on the features `x` with the split of `fit`, and return its test predictions."""
    parts = make_split(dataset.table, fit.split, fit.protocol)
    train = np.random.default_rng(fit.seed).permutation(np.unique(parts["train"]))[:MAX_TRAINING_WINDOWS]
    forest = RandomForestClassifier(50, max_depth=8, class_weight="balanced", random_state=fit.seed)
    forest.fit(x[train], dataset.y[train])
    to_all_classes = np.eye(len(dataset.classes))[forest.classes_]
    return predict_parts(
        dataset, {"test": parts["test"]}, lambda rows: forest.predict_proba(x[rows]) @ to_all_classes, train
    )


def run(audit: Audit, fits: Sequence[Fit], inputs: Mapping[str, PathLike], output: PathLike, code: str) -> None:
    """Write the forest's predictions for a split by window and for each patient-wise split.

    Each split is run with all the features, without the quantization step and, if labels belong to subjects, with the
    labels shuffled between subjects.
    """
    dataset = Dataset.open(inputs["other"] if audit.dataset else inputs["dataset"])
    features = _acquisition_features(dataset)
    versions = {
        "": (dataset, features),
        SPECTRAL: (dataset, np.delete(features, ACQUISITION_FEATURES.index("quantization step"), axis=1)),
    }
    if dataset.has_subject_labels:
        versions[SHUFFLED] = shuffle_labels(dataset, fits[0].seed), features
    cases = [
        (name + suffix, fit.split.index, _predict(fit, version, x))
        for suffix, (version, x) in versions.items()
        for name, fit in [(BY_WINDOW, by_window(fits[0])), *((BY_SUBJECT, fit) for fit in fits)]
    ]
    write_cases(output, cases, dataset.classes)
