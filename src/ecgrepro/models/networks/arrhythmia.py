"""The residual network of De Melo Ribeiro et al."""

import keras
from keras import layers


def residual(shape: tuple[int, ...], classes: int) -> keras.Model:
    inputs = keras.Input(shape)
    x = layers.Conv1D(32, 5)(inputs)
    for _ in range(5):
        branch = layers.Conv1D(32, 5, padding="same", activation="relu")(x)
        branch = layers.Conv1D(32, 5, padding="same")(branch)
        x = layers.MaxPooling1D(5, strides=2)(layers.ReLU()(layers.Add()([x, branch])))
    x = layers.Dense(32, activation="relu", name="features")(layers.Flatten()(x))
    return keras.Model(inputs, layers.Dense(classes, activation="softmax")(x))
