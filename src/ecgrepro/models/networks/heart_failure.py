"""The seven-layer CNN of Botros et al."""

import keras
from keras import layers


def cnn(shape: tuple[int, ...], classes: int) -> keras.Model:
    x = inputs = keras.Input(shape)
    for filters, size in ((5, 13), (10, 9)):
        x = layers.Conv1D(filters, size, activation="leaky_relu")(x)
        x = layers.MaxPooling1D(2, strides=4)(x)
    x = layers.Dense(40, activation="leaky_relu")(layers.Flatten()(x))
    x = layers.Dense(20, activation="leaky_relu", name="features")(x)
    return keras.Model(inputs, layers.Dense(classes, activation="softmax")(x))
