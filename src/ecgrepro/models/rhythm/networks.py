"""The default model's networks. Every reshape leaves the batch free, so that an export can take many rows at once."""

import keras
from keras import layers, ops

PHASES = 4


def _strided(shape: tuple[int, ...], classes: int, steps: tuple[tuple[int, int], ...], dense: int) -> keras.Model:
    """Four samples at a time become channels, which fills a processor's vectors from the first layer on."""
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
    return _strided(shape, classes, ((16, 4), (16, 3), (32, 3), (32, 3)), 24)


def state(shape: tuple[int, ...], classes: int) -> keras.Model:
    return _strided(shape, classes, ((24, 4), (32, 4), (40, 4), (48, 3), (48, 3)), 48)


def _dense(shape: tuple[int, ...], classes: int, width: int, noise: float) -> keras.Model:
    """The noise keeps it from learning the few people who have each rare class."""
    inputs = keras.Input(shape)
    x = layers.GaussianNoise(noise)(ops.reshape(inputs, (-1, shape[0])))
    x = layers.Dropout(0.2)(layers.Dense(width, activation="relu")(x))
    x = layers.Dense(32, activation="relu", name="features")(x)
    return keras.Model(inputs, layers.Dense(classes, activation="softmax")(x))


def beats(shape: tuple[int, ...], classes: int) -> keras.Model:
    return _dense(shape, classes, 128, 0.3)


def atrial(shape: tuple[int, ...], classes: int) -> keras.Model:
    return _dense(shape, classes, 48, 0.25)
