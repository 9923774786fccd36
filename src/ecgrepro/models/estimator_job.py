"""The training stage for models of which only the predictions are kept.

These are scikit-learn estimators, and any model that is compared with a study's own on the same split.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import keras
import numpy as np
import pandas as pd

from ecgrepro.core import machine
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.store import write_arrays, write_json
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.splits import Parts, make_split
from ecgrepro.evaluation.predictions import EXTERNAL, SAME_PERSON, predict_parts, write_predictions
from ecgrepro.models import runtime
from ecgrepro.models.building import as_classifier, call_builder
from ecgrepro.models.checkpoint import Checkpoint
from ecgrepro.models.epoch_loop import train
from ecgrepro.models.fitted_estimator import FittedEstimator
from ecgrepro.models.nearest_neighbour import NearestNeighbour
from ecgrepro.models.training_job import checkpoint_key, seed_of
from ecgrepro.specs import Fit

# A predictor takes a dataset and row numbers, and returns each row's predicted class and class probabilities.
Predictor = Callable[[Dataset, np.ndarray], tuple[np.ndarray, np.ndarray]]


def _flattened(dataset: Dataset, rows: np.ndarray) -> np.ndarray:
    """Return these rows as a float32 array of samples × features."""
    return dataset.x[rows].reshape(len(rows), -1).astype(np.float32, copy=False)


def _fit_estimator(estimator: Any, dataset: Dataset, rows: np.ndarray) -> Predictor:
    """Fit a scikit-learn estimator on these rows, and return its predictor."""
    fitted = FittedEstimator(estimator, _flattened(dataset, rows), dataset.y[rows], len(dataset.classes))

    def predictor(data: Dataset, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The estimator's own `predict` chooses the class, because it may apply a threshold.
        predicted = fitted.predict(_flattened(data, rows))
        if fitted.has_probabilities:
            return predicted, fitted.probabilities(_flattened(data, rows))
        return predicted, np.eye(len(dataset.classes))[predicted]

    return predictor


def _train_network(model: keras.Model, fit: Fit, dataset: Dataset, parts: Parts, checkpoint: Checkpoint) -> Predictor:
    """Train a Keras model with the first of the fit's candidate settings, and return its predictor."""
    if not fit.candidates:
        raise UserError(f"{fit.network.builder} returned a Keras model, so the study's `Fit` needs `candidates`.")
    model = as_classifier(model, fit.network.builder, dataset.inputs.shape[1:], len(dataset.classes))
    rows = parts["train"], parts["validation"]
    train(model, fit.candidates[0], dataset.inputs, dataset.y, *rows, seed_of(fit), checkpoint)
    predict = runtime.forward(model)

    def predictor(data: Dataset, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        probabilities = predict(data.inputs, rows)
        return probabilities.argmax(axis=1), probabilities

    return predictor


def _predictions(predictor: Predictor, dataset: Dataset, rows: np.ndarray, trained_on: np.ndarray) -> pd.DataFrame:
    predicted, probabilities = predictor(dataset, rows)
    frame = predict_parts(dataset, {"test": rows}, lambda _: probabilities, trained_on)
    return frame.assign(predicted=np.array(dataset.classes)[predicted])


def _neighbour_is_the_same_person(
    model: NearestNeighbour, dataset: Dataset, train_rows: np.ndarray, test: np.ndarray
) -> np.ndarray:
    """Return, for each test row, whether its nearest training window comes from the same subject."""
    subjects = dataset.table["subject"].to_numpy()
    if set(subjects[test]).isdisjoint(subjects[train_rows]):
        return np.zeros(len(test), bool)
    return subjects[train_rows[model.neighbours(_flattened(dataset, test))]] == subjects[test]


def fit_estimator(fit: Fit, inputs: Mapping[str, PathLike], outputs: Mapping[str, PathLike], code: str) -> None:
    """Train a model, and write its split and its predictions on the test set and on any external test set."""
    runtime.configure(fit.threads)
    dataset = Dataset.open(inputs["dataset"])
    parts = make_split(dataset.table, fit.split, fit.protocol)
    train_rows = np.unique(parts["train"])
    test = np.unique(parts["test"])
    model = call_builder(fit.network, dataset.inputs.shape[1:], len(dataset.classes), seed_of(fit))
    checkpoint = Path(outputs["training"]).with_name("checkpoint.npz")
    if isinstance(model, keras.Model):
        key = checkpoint_key(fit, dataset.path, code)
        predictor = _train_network(model, fit, dataset, parts, Checkpoint(checkpoint, key))
    elif hasattr(model, "fit") and hasattr(model, "predict") and not isinstance(model, type):
        predictor = _fit_estimator(model, dataset, train_rows)
    else:
        raise UserError(
            f"{fit.network.builder} returned {type(model).__name__}. Return a Keras model or a scikit-learn estimator. "
            "For any other framework, docs/own-model.md shows `ecgrepro.load` and `ecgrepro score`."
        )

    frames = [_predictions(predictor, dataset, test, train_rows)]
    if inputs.get("outside"):
        external = replace(Dataset.open(inputs["outside"]), meta={"classes": dataset.classes})
        seen_subjects = dataset.table["subject"].iloc[np.concatenate([train_rows, parts["validation"]])]
        if len(rows := np.flatnonzero(~external.table["subject"].isin(seen_subjects))):
            frames.append(_predictions(predictor, external, rows, rows[:0]).assign(part=EXTERNAL))
    predictions = pd.concat(frames, ignore_index=True)
    if isinstance(model, NearestNeighbour):
        is_same = _neighbour_is_the_same_person(model, dataset, train_rows, test)
        predictions[SAME_PERSON] = np.pad(is_same, (0, len(predictions) - len(test)))
    write_arrays(outputs["split"], "split", {}, parts)
    write_predictions(outputs["predictions"], predictions)
    write_json(outputs["training"], "training", {"model": type(model).__name__, **machine.provenance()})
    checkpoint.unlink(missing_ok=True)
