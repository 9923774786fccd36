"""The 1D CNN of Bassiouni et al."""

import keras
from keras import layers

from ecgrepro.models.layers import LongConv1D


def cnn(shape: tuple[int, ...], classes: int) -> keras.Model:
    inputs = keras.Input(shape)
    x = layers.Normalization()(inputs)
    for filters, size, stride in ((32, 32, 3), (32, 32, 2), (16, 16, 1)):
        x = LongConv1D(filters, size, stride, activation="relu")(x)
        x = layers.MaxPooling1D(2, strides=1)(layers.BatchNormalization(momentum=0.9, epsilon=1e-5)(x))
    x = layers.Dense(100, name="features")(layers.GlobalAveragePooling1D()(x))
    return keras.Model(inputs, layers.Dense(classes, activation="softmax")(x))
