"""The CNN and GaborCNN of Jahmunah et al., which differ only in their first layer."""

import keras
from keras import layers

from ecgrepro.models.layers import Gabor1D


def _network(first: keras.Layer, shape: tuple[int, ...], classes: int, dropout: float) -> keras.Model:
    inputs = keras.Input(shape)
    x = layers.MaxPooling1D(2)(layers.ReLU()(first(inputs)))
    for _ in range(2):
        x = layers.MaxPooling1D(2)(layers.Conv1D(16, 10, activation="relu")(x))
    x = layers.Dropout(dropout)(layers.Dense(32, activation="relu")(layers.Flatten()(x)))
    x = layers.Dense(16, activation="relu", name="features")(x)
    return keras.Model(inputs, layers.Dense(classes, activation="softmax")(x))


def cnn(shape: tuple[int, ...], classes: int, dropout: float = 0.2) -> keras.Model:
    return _network(layers.Conv1D(8, 10), shape, classes, dropout)


def gabor_cnn(shape: tuple[int, ...], classes: int, dropout: float = 0.2) -> keras.Model:
    return _network(Gabor1D(8, 10), shape, classes, dropout)
