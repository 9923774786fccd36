"""The default model's four networks.

Every reshape leaves the batch size free, so that an export can process many rows at once.
"""

import keras
from keras import layers, ops

PHASES = 4


def _strided(shape: tuple[int, ...], classes: int, steps: tuple[tuple[int, int], ...], dense: int) -> keras.Model:
    """Build a strided CNN with one convolution for each (filters, kernel size) pair in `steps`.

    Every four consecutive samples become channels, which fills the CPU's vector registers from the first layer on.
    """
    inputs = keras.Input(shape)
    x = ops.reshape(inputs, (-1, 1, shape[0] // PHASES, PHASES))
    for index, (filters, size) in enumerate(steps):
        x = layers.Conv2D(
            filters, (1, size), strides=(1, 2) if index else 1, activation="relu", kernel_initializer="he_uniform"
        )(x)
    x = ops.reshape(x, (-1, x.shape[2] * x.shape[3]))
    x = layers.Dense(dense, activation="relu", name="features")(x)
    return keras.Model(inputs, layers.Dense(classes, activation="softmax")(x))


def detector(shape: tuple[int, ...], classes: int) -> keras.Model:
    """Build the network that decides whether a candidate is a beat."""
    return _strided(shape, classes, ((16, 4), (16, 3), (32, 3), (32, 3)), 24)


def state(shape: tuple[int, ...], classes: int) -> keras.Model:
    """Build the network that classifies each second as ECG, noise or a ventricular rhythm."""
    return _strided(shape, classes, ((24, 4), (32, 4), (40, 4), (48, 3), (48, 3)), 48)


def _dense(shape: tuple[int, ...], classes: int, width: int, noise: float) -> keras.Model:
    """Build a dense network whose input noise keeps it from memorising the few patients who have each rare class."""
    inputs = keras.Input(shape)
    x = layers.GaussianNoise(noise)(ops.reshape(inputs, (-1, shape[0])))
    x = layers.Dropout(0.2)(layers.Dense(width, activation="relu")(x))
    x = layers.Dense(32, activation="relu", name="features")(x)
    return keras.Model(inputs, layers.Dense(classes, activation="softmax")(x))


def beats(shape: tuple[int, ...], classes: int) -> keras.Model:
    """Build the network that classifies a beat from its features."""
    return _dense(shape, classes, 128, 0.3)


def atrial(shape: tuple[int, ...], classes: int) -> keras.Model:
    """Build the network that decides from a beat's features whether the rhythm is atrial fibrillation."""
    return _dense(shape, classes, 48, 0.25)
