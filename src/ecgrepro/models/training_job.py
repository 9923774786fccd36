"""The training stage: split the data, train each candidate, keep the best on the validation set, and predict."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import keras
import numpy as np

from ecgrepro.core import machine
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike, atomic, sha256, short_digest
from ecgrepro.core.store import write_arrays, write_json
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.splits import Parts, make_split
from ecgrepro.evaluation.predictions import predict_parts, write_predictions
from ecgrepro.models import runtime
from ecgrepro.models.building import build, centre_input
from ecgrepro.models.checkpoint import Checkpoint
from ecgrepro.models.epoch_loop import best_epoch, train
from ecgrepro.models.layers import Gabor1D
from ecgrepro.models.threshold import set_false_alarms, set_specificity
from ecgrepro.specs import Fit


def checkpoint_key(fit: Fit, dataset_path: PathLike, code: str) -> str:
    """Return a digest of all that decides a training run: its spec, data, pretrained weights and code."""
    weights = fit.network.weights and sha256(fit.network.weights)
    return short_digest(fit.model_dump_json(), sha256(dataset_path), weights, code)


def seed_of(fit: Fit) -> int:
    """Return the training run's random seed, which differs between folds."""
    return int(np.random.default_rng([fit.seed, fit.split.index]).integers(2**31))


def train_candidates(
    fit: Fit, dataset: Dataset, parts: Parts, folder: Path, key: str
) -> tuple[keras.Model, int, list[dict[str, Any]]]:
    """Train a network with each of the fit's candidate settings.

    Return the model with the best validation accuracy, its index, and the results of every candidate.
    """
    inputs, validation = dataset.inputs, parts["validation"]
    if len(fit.candidates) > 1 and not len(validation):
        raise ValueError("choosing among candidates needs a split with a validation part")
    seed = seed_of(fit)
    results: list[dict[str, Any]] = []
    for index, training in enumerate(fit.candidates):
        model = build(fit.network, inputs.shape[1:], len(dataset.classes), seed)
        if lacking := set(fit.features) - {layer.name for layer in model.layers}:
            raise UserError(f"Heads read the layer {min(lacking)}, so give one in {fit.network.builder} that `name`.")
        centre_input(model, inputs, parts["train"])
        checkpoint = Checkpoint(folder / f"checkpoint-{index}.npz", key)
        history = train(model, training, inputs, dataset.y, parts["train"], validation, seed, checkpoint)
        if training.false_alarms is not None:
            set_false_alarms(model, dataset, validation[dataset.y[validation] == 0], training.false_alarms)
        if training.specificity is not None:
            set_specificity(model, dataset, validation, *training.specificity)
        accuracy = None
        if len(validation):
            accuracy = float(
                (runtime.forward(model)(inputs, validation).argmax(axis=1) == dataset.y[validation]).mean()
            )
        if all(accuracy > earlier["validation_accuracy"] for earlier in results):
            best, chosen = model, index
        kept_epoch = best_epoch(history) if checkpoint.best_weights else len(history)
        results.append(
            {
                "training": training.model_dump(),
                "history": history,
                "kept_epoch": kept_epoch,
                "validation_accuracy": accuracy,
            }
        )
    return best, chosen, results


def _describe_layers(model: keras.Model) -> list[dict[str, Any]]:
    """Return what the reports need to know about each layer, so that they do not need TensorFlow."""
    return [
        {
            "name": layer.name,
            "kind": type(layer).__name__,
            "shape": layer.output.shape[1:],
            "parameters": layer.count_params(),
        }
        | ({"kernels": layer.kernels().numpy().T.tolist()} if isinstance(layer, Gabor1D) else {})
        for layer in model.layers
    ]


def fit_network(fit: Fit, dataset_path: PathLike, outputs: Mapping[str, PathLike], code: str) -> None:
    """Train a network, and write the model, its split, predictions, layer outputs and training record."""
    runtime.configure(fit.threads)
    dataset, folder = Dataset.open(dataset_path), Path(outputs["model"]).parent
    parts = make_split(dataset.table, fit.split, fit.protocol)
    key = checkpoint_key(fit, dataset_path, code)
    model, chosen, candidates = train_candidates(fit, dataset, parts, folder, key)

    inputs, predict = dataset.inputs, runtime.forward(model)
    predictions = predict_parts(dataset, parts, lambda rows: predict(inputs, rows), parts["train"])
    features = {layer: runtime.forward(model, layer)(inputs, np.arange(len(inputs))) for layer in fit.features}
    write_arrays(outputs["split"], "split", {}, parts)
    write_arrays(outputs["features"], "features", {}, features)
    write_predictions(outputs["predictions"], predictions)
    with atomic(outputs["model"]) as scratch:
        # A fresh wrapper leaves the optimiser's state out of the file.
        keras.Model(model.input, model.output).save(scratch)
    notes = {
        "chosen": chosen,
        "candidates": candidates,
        "layers": _describe_layers(model),
        "hardware": ", ".join([machine.hardware(), *runtime.gpu_names()]),
        "versions": machine.versions(),
        "commit": machine.commit(),
    }
    write_json(outputs["training"], "training", notes)
    for checkpoint in folder.glob("checkpoint-*.npz"):
        checkpoint.unlink()
