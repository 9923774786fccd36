"""The training loop. It is given only the training and validation rows, never the test rows."""

import time

import keras
import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.models.checkpoint import Checkpoint
from ecgrepro.models.fast.batched_steps import FusedAdam, epoch_runner
from ecgrepro.models.runtime import forward
from ecgrepro.specs import Training


def make_optimiser(training: Training) -> keras.Optimizer:
    rate = training.learning_rate
    if training.decay:
        factor, steps = training.decay
        rate = keras.optimizers.schedules.ExponentialDecay(rate, steps, factor, staircase=True)
    if training.optimiser == "sgdm":
        return keras.optimizers.SGD(rate, momentum=training.momentum)
    return {"adam": FusedAdam, "rmsprop": keras.optimizers.RMSprop}[training.optimiser](rate)


def balanced_weights(labels: np.ndarray, classes: int) -> np.ndarray:
    """Return a weight for each class that is inversely proportional to the class's frequency."""
    return len(labels) / (classes * np.maximum(np.bincount(labels, minlength=classes), 1))


def best_epoch(history: list[dict[str, float]]) -> int:
    """Return the number of the epoch with the lowest validation loss, counting from 1."""
    return 1 + int(np.argmin([epoch["validation_loss"] for epoch in history]))


def _recompute_batch_norm(model: keras.Model, inputs: np.ndarray, rows: np.ndarray, batch_size: int) -> None:
    """Replace batch normalisation's running statistics with their mean over the training set, as MATLAB does.

    The running statistics lag behind the weights.
    """
    norms = {layer: layer.momentum for layer in model.layers if isinstance(layer, keras.layers.BatchNormalization)}
    if not norms:
        return
    for seen, batch in enumerate(np.array_split(rows, max(1, len(rows) // batch_size))):
        for layer in norms:
            layer.momentum = seen / (seen + 1)
        model(inputs[batch].astype(np.float32), training=True)
    for layer, momentum in norms.items():
        layer.momentum = momentum


def train(
    model: keras.Model,
    training: Training,
    inputs: np.ndarray,
    labels: np.ndarray,
    train_rows: np.ndarray,
    validation_rows: np.ndarray,
    seed: int,
    checkpoint: Checkpoint,
) -> list[dict[str, float]]:
    """Train `model` in place, resuming from `checkpoint` if possible, and return the metrics of each epoch.

    A model that is already compiled keeps its optimiser. With early stopping, the best epoch's weights are restored.
    """
    if not model.compiled:
        model.compile(make_optimiser(training), jit_compile=False)
    model.optimizer.build(model.trainable_variables)
    checkpoint.restore(model)
    history, predict, classes = checkpoint.history, forward(model), model.output_shape[-1]
    weights = balanced_weights(labels[train_rows], classes) ** training.class_weights
    run_epoch = epoch_runner(model, training, inputs, labels, weights)
    if training.epoch_size:
        validation_rows = np.random.default_rng(seed).permutation(validation_rows)[: training.epoch_size // 3]
    patience = training.patience if len(validation_rows) else None
    while len(history) < training.epochs and not (
        patience and history and len(history) - best_epoch(history) >= patience
    ):
        # An epoch's order depends on its number alone, so a resumed run sees the same batches.
        order = np.random.default_rng([seed, len(history)]).permutation(train_rows)[: training.epoch_size]
        started = time.perf_counter()
        loss, accuracy = run_epoch(order)
        epoch = {"loss": loss, "accuracy": accuracy, "seconds": time.perf_counter() - started}
        if not (np.isfinite(epoch["loss"]) and all(np.isfinite(array).all() for array in model.get_weights())):
            raise UserError(
                f"Training in {checkpoint.path.parent} diverged: the loss or a weight became NaN in epoch "
                f"{len(history) + 1}. Lower the study's `learning_rate` (now {training.learning_rate:g})."
            )
        if len(validation_rows):
            probabilities, truth = predict(inputs, validation_rows), labels[validation_rows]
            epoch["validation_loss"] = float(-np.log(probabilities[np.arange(len(truth)), truth] + 1e-7).mean())
            epoch["validation_accuracy"] = float((probabilities.argmax(axis=1) == truth).mean())
        history.append(epoch)
        if patience and best_epoch(history) == len(history):
            checkpoint.best_weights = model.get_weights()
        checkpoint.save(model)
        print(f"epoch {len(history)}:", ", ".join(f"{name} {value:.4g}" for name, value in epoch.items()), flush=True)
    if patience:
        model.set_weights(checkpoint.best_weights)
    _recompute_batch_norm(model, inputs, np.random.default_rng(seed).permutation(train_rows), training.batch_size)
    return history
