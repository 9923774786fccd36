"""Many training steps in one graph call, which learn what `model.fit` learns without its overhead for each step."""

import math
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ecgrepro.models.fast.twin import training_twin
from ecgrepro.specs import Training

# The number of input values per call. More would save no time, and passing the whole dataset would hold it in memory
# twice.
VALUES_PER_CALL = 2_000_000


class FusedAdam(keras.optimizers.Adam):
    """Keras's Adam, with one operation for each variable in place of twenty."""

    def update_step(self, gradient: tf.Tensor, variable: tf.Variable, learning_rate: Any) -> None:
        if isinstance(gradient, tf.IndexedSlices):
            super().update_step(gradient, variable, learning_rate)
            return
        index, step = self._get_variable_index(variable), tf.cast(self.iterations + 1, tf.float32)
        tf.raw_ops.ResourceApplyAdam(
            var=variable.handle,
            m=self._momentums[index].value.handle,
            v=self._velocities[index].value.handle,
            beta1_power=self.beta_1**step,
            beta2_power=self.beta_2**step,
            lr=learning_rate,
            beta1=self.beta_1,
            beta2=self.beta_2,
            epsilon=self.epsilon,
            grad=gradient,
        )


def epoch_runner(
    model: keras.Model, training: Training, inputs: np.ndarray, labels: np.ndarray, class_weights: np.ndarray
) -> Callable[[np.ndarray], tuple[float, float]]:
    """Return a function that trains `model` for one epoch, with the model's own optimiser.

    The function takes row numbers in training order, and returns their mean loss and accuracy.
    """
    twin, variables = training_twin(model), model.trainable_variables
    for variable in variables:
        if training.l2 and variable.name == "kernel":
            # MATLAB defines the penalty as λw²/2, and Keras as λw².
            variable.regularizer = keras.regularizers.L2(training.l2 / 2)
    size, shape, weights = training.batch_size, inputs.shape[1:], class_weights[labels].astype(np.float32)
    rows_per_call = size * max(1, VALUES_PER_CALL // (size * math.prod(shape)))
    signature = [tf.TensorSpec([None, *shape], inputs.dtype), tf.TensorSpec([None], tf.int64), tf.TensorSpec([None])]

    def step(x: tf.Tensor, y: tf.Tensor, weight: tf.Tensor) -> tf.Tensor:
        with tf.GradientTape() as tape:
            probabilities = twin(tf.cast(x, tf.float32), training=True)
            loss = tf.reduce_mean(weight * keras.ops.sparse_categorical_crossentropy(y, probabilities))
            loss = sum(model.losses, loss)
        model.optimizer.apply(tape.gradient(loss, variables), variables)
        correct = tf.reduce_sum(tf.cast(tf.argmax(probabilities, axis=1) == y, tf.float32))
        return tf.cast(tf.stack([loss * tf.cast(tf.size(y), tf.float32), correct]), tf.float64)

    # This is not compiled with XLA, whose convolutions are slower on a CPU.
    @tf.function(input_signature=signature, autograph=False)
    def steps(*tensors: tf.Tensor) -> tf.Tensor:
        return tf.while_loop(
            lambda at, _: at < tf.size(tensors[1]),
            lambda at, totals: (at + size, totals + step(*(tensor[at : at + size] for tensor in tensors))),
            (0, tf.zeros(2, tf.float64)),
            parallel_iterations=1,
        )[1]

    def run(order: np.ndarray) -> tuple[float, float]:
        pieces = np.split(order, range(rows_per_call, len(order), rows_per_call))
        loss, correct = np.sum([steps(inputs[rows], labels[rows], weights[rows]).numpy() for rows in pieces], axis=0)
        return float(loss / len(order)), float(correct / len(order))

    return run
