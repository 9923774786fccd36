"""The AlexNet of torchvision (Krizhevsky, 2014): one group, fewer first-layer filters, no response normalisation."""

import keras
from keras import layers

from ecgrepro.models.networks.scalogram import _scaled


def alexnet(shape: tuple[int, ...], classes: int, width: float = 1) -> keras.Model:
    inputs = keras.Input(shape)
    x = layers.ZeroPadding2D(2)(layers.Normalization()(inputs))
    for number, (filters, size) in enumerate(((64, 11), (192, 5), (384, 3), (256, 3), (256, 3)), 1):
        stride, padding = (4, "valid") if number == 1 else (1, "same")
        x = layers.Conv2D(_scaled(filters, width), size, stride, padding, activation="relu", name=f"conv{number}")(x)
        if number in (1, 2, 5):
            x = layers.MaxPooling2D(3, 2, name=f"pool{number}")(x)
    x = layers.Flatten()(x)
    for name in ("fc6", "fc7"):
        x = layers.Dense(_scaled(4096, width), activation="relu", name=name)(layers.Dropout(0.5)(x))
    return keras.Model(inputs, layers.Dense(classes, activation="softmax", name="classifier")(x))
