"""The stage that fits a head: an SVM, random forest or XGBoost classifier on the outputs of a network's layer.

Any study can use any kind of head.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import ParameterGrid, StratifiedGroupKFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from ecgrepro.core.files import PathLike
from ecgrepro.core.store import read_arrays, write_json
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.splits import check_patients_disjoint, make_split
from ecgrepro.evaluation.predictions import predict_parts, write_predictions
from ecgrepro.models.fitted_estimator import FittedEstimator
from ecgrepro.specs import Head, Protocol

INNER_FOLDS = 3


def make_estimator(head: Head, options: Mapping[str, float], features: int) -> Any:
    """Return an unfitted classifier of the head's kind, for inputs with this number of features."""
    if head.kind == "svm":
        # Gamma is given in units of 1 / features, so that one grid suits layers of any width.
        svm = SVC(C=options["c"], gamma=options["gamma"] / features, class_weight="balanced", cache_size=500)
        return make_pipeline(StandardScaler(), svm)
    if head.kind == "random_forest":
        max_features = int(np.log2(features)) + 1
        return RandomForestClassifier(100, max_features=max_features, class_weight="balanced", random_state=head.seed)
    # The import is slow, and few runs need it.
    from xgboost import XGBClassifier

    return XGBClassifier(booster="gbtree", n_jobs=1, random_state=head.seed)


def _grid_search_splits(
    dataset: Dataset, train: np.ndarray, validation: np.ndarray, protocol: Protocol, seed: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the (training rows, scored rows) pairs for the grid search.

    The search uses the validation set if there is one, and otherwise cross-validates within the training set.
    """
    if len(validation):
        return [(train, validation)]
    if protocol == "patient":
        subjects = dataset.table["subject"].iloc[train]
        folds = StratifiedGroupKFold(INNER_FOLDS, shuffle=True, random_state=seed).split(
            train, dataset.y[train], subjects
        )
    else:
        folds = StratifiedKFold(INNER_FOLDS, shuffle=True, random_state=seed).split(train, dataset.y[train])
    return [(train[fit], train[score]) for fit, score in folds]


def fit_head(head: Head, protocol: Protocol, inputs: Mapping[str, PathLike], outputs: Mapping[str, PathLike]) -> None:
    """Choose the head's hyperparameters by grid search, fit it, and write its predictions and the search's results."""
    dataset = Dataset.open(inputs["dataset"])
    _, network_parts = read_arrays(inputs["split"], "split")
    parts = make_split(dataset.table, head.resplit, protocol) if head.resplit else network_parts
    if protocol == "patient":
        learned_from = np.concatenate([parts["train"], network_parts["train"]])
        check_patients_disjoint(dataset.table, parts | {"train": learned_from})
    if head.layer == "input":
        x = dataset.x.reshape(len(dataset.x), -1).astype(np.float32)
    else:
        x = read_arrays(inputs["features"], "features")[1][head.layer]
    rng, y = np.random.default_rng(head.seed), dataset.y
    train, validation = (np.sort(rng.permutation(parts[name])[: head.max_windows]) for name in ("train", "validation"))

    def fitted(options: Mapping[str, float], rows: np.ndarray) -> FittedEstimator:
        return FittedEstimator(make_estimator(head, options, x.shape[1]), x[rows], y[rows], len(dataset.classes))

    grid, search = list(ParameterGrid(head.grid)), []
    if len(grid) > 1:
        pairs = _grid_search_splits(dataset, train, validation, protocol, head.seed)
        for options in grid:
            hits = [fitted(options, fit).probabilities(x[score]).argmax(axis=1) == y[score] for fit, score in pairs]
            search.append({"options": options, "validation_accuracy": float(np.concatenate(hits).mean())})
    chosen = grid[int(np.argmax([point["validation_accuracy"] for point in search]))] if search else grid[0]
    final = fitted(chosen, train)
    predictions = predict_parts(dataset, parts, lambda rows: final.probabilities(x[rows]), network_parts["train"])
    write_predictions(outputs["predictions"], predictions)
    write_json(outputs["search"], "head", {"chosen": chosen, "search": search, "training_windows": len(train)})
