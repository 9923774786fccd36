"""Our own heart-failure network. It pools over time, so it need not learn every position at which a beat can occur."""

import keras
from keras import layers

# This many consecutive samples become the channels of one time step.
PHASES = 4


def pooled(shape: tuple[int, ...], classes: int) -> keras.Model:
    inputs = keras.Input(shape)
    x = layers.Reshape((shape[0] // PHASES, PHASES))(inputs)
    for filters, stride in ((16, 1), (24, 2), (32, 2), (32, 1)):
        x = layers.Conv1D(filters, 5, strides=stride, activation="relu")(x)
    x = layers.Concatenate()([pool(x.shape[1])(x) for pool in (layers.AveragePooling1D, layers.MaxPooling1D)])
    x = layers.Dense(20, activation="relu", name="features")(layers.Dropout(0.3)(layers.Flatten()(x)))
    return keras.Model(inputs, layers.Dense(classes, activation="softmax")(x))
