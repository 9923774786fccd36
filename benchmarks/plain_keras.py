"""The baseline for training speed, which calls Keras's `model.fit` on one fold after another.

Usage: python plain_keras.py FITS THREADS STEPS_PER_EXECUTION

It uses the workflow's networks, splits, batches and epochs, and computes the same predictions and features.
"""

import json
import os
import sys
import time

import keras
import numpy as np
import tensorflow as tf

from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.splits import make_split
from ecgrepro.models.building import build
from ecgrepro.models.epoch_loop import balanced_weights
from ecgrepro.specs import Fit


class Stopwatch(keras.callbacks.Callback):
    """A callback that adds up training time. Like the workflow's timer, it leaves out each epoch's validation."""

    total = 0.0

    def on_epoch_begin(self, *_: object) -> None:
        self.started = time.perf_counter()

    def on_test_begin(self, *_: object) -> None:
        self.total += time.perf_counter() - self.started


def fit_with_keras(dataset: Dataset, fit: Fit, steps_per_execution: int, stopwatch: Stopwatch) -> None:
    """Do the work of one training job with plain Keras: train, predict, extract features and save the model."""
    x, y, training = dataset.inputs, dataset.y, fit.candidates[0]
    parts, rng = make_split(dataset.table, fit.split, fit.protocol), np.random.default_rng(0)
    train = rng.permutation(parts["train"])[: training.epoch_size]
    validation = rng.permutation(parts["validation"])[: training.epoch_size and training.epoch_size // 3]
    model = build(fit.network, x.shape[1:], len(dataset.classes), fit.seed)
    model.compile(
        keras.optimizers.Adam(training.learning_rate),
        "sparse_categorical_crossentropy",
        metrics=["accuracy"],
        steps_per_execution=steps_per_execution,
    )
    weights = balanced_weights(y[train], len(dataset.classes))
    model.fit(
        x[train],
        y[train],
        training.batch_size,
        training.epochs,
        verbose=0,
        callbacks=[stopwatch],
        validation_data=(x[validation], y[validation]),
        class_weight=dict(enumerate(weights)) if training.class_weights else None,
    )
    model.predict(x[np.union1d(parts["validation"], parts["test"])], batch_size=512, verbose=0)
    for layer in fit.features:
        keras.Model(model.input, model.get_layer(layer).output).predict(x, batch_size=512, verbose=0)
    model.save(f"plain-{os.getpid()}.keras")


if __name__ == "__main__":
    fits, threads, steps = map(json.loads, sys.argv[1:])
    tf.config.threading.set_intra_op_parallelism_threads(threads)
    tf.config.threading.set_inter_op_parallelism_threads(threads)
    datasets, watch = {path: Dataset.open(path) for path in dict(fits)}, Stopwatch()
    for path, spec in fits:
        fit_with_keras(datasets[path], Fit(**spec), steps, watch)
    print(watch.total)
