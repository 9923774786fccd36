"""Our own beat classifier. Shape says whether a beat is ventricular; rhythm alone says whether the rest are premature.

Left to itself, a network learns the shapes of the few people who have S beats, and fails on everyone else.
"""

import keras
from keras import layers

from ecgrepro.signals.beat_features import RHYTHM, SHAPE


def two_branch(shape: tuple[int, ...], classes: int) -> keras.Model:
    """The first two classes must be N and S."""
    inputs = keras.Input(shape)
    x = layers.Reshape((shape[0],))(inputs)
    rhythm = layers.Dense(16, activation="relu")(layers.GaussianNoise(0.2)(x[:, RHYTHM]))
    form = layers.Dense(32, activation="relu", name="features")(layers.GaussianNoise(0.4)(x[:, SHAPE]))
    premature = layers.Dense(1, activation="sigmoid")(rhythm)
    origin = layers.Dense(classes - 1, activation="softmax")(layers.Dropout(0.2)(form))
    above = origin[:, :1]
    return keras.Model(inputs, layers.Concatenate()([above * (1 - premature), above * premature, origin[:, 1:]]))
