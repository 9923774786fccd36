"""The 34-layer CNN of Ozaltin and Yeniay, AlexNet and SqueezeNet. `width` scales every hidden layer."""

import keras
from keras import layers

from ecgrepro.models.layers import GroupedConv2D, LocalResponseNorm


def _scaled(units: int, width: float) -> int:
    """Scale a layer's size by `width`, to an even number of at least 2."""
    return max(2, 2 * round(units * width / 2))


def cnn(shape: tuple[int, ...], classes: int, width: float = 1) -> keras.Model:
    """Build the paper's CNN, following the output shapes in its Table 2 where its stated paddings contradict them."""
    inputs = keras.Input(shape)
    x = layers.ZeroPadding2D(1)(layers.Normalization()(inputs))
    blocks = ((64, 5, 3), (128, 3, 3), (128, 13, 3), (256, 7, 2), (128, 3, 3), (128, 3, 3), (128, 3, 2))
    for number, (filters, size, pool) in enumerate(blocks, 1):
        padding = "valid" if number == 1 else "same"
        x = layers.Conv2D(_scaled(filters, width), size, padding=padding, name=f"conv{number}")(x)
        x = layers.ReLU()(layers.BatchNormalization(momentum=0.9, epsilon=1e-5)(x))
        # A reduced image can be smaller than the last pooling windows.
        padding = "same" if number == 6 or x.shape[1] < pool else "valid"
        x = layers.MaxPooling2D(pool, strides=2, padding=padding, name=f"pool{number}")(x)
    x = layers.Dropout(0.5)(layers.Dense(_scaled(4096, width), name="fc8")(layers.Flatten()(x)))
    return keras.Model(inputs, layers.Dense(classes, activation="softmax", name="classifier")(x))


def _normalise_pixels(inputs: keras.KerasTensor, pretrained: bool) -> keras.KerasTensor:
    """Centre the pixels, and scale them down unless the weights are pretrained.

    Pretrained weights expect centred pixels on a scale of 0 to 255. Random weights, with no batch normalisation to
    help, need values of about 1.
    """
    return layers.Rescaling(1 if pretrained else 1 / 64)(layers.Normalization()(inputs))


def alexnet(shape: tuple[int, ...], classes: int, width: float = 1, pretrained: bool = False) -> keras.Model:
    """Build AlexNet with the two-group convolutions of Krizhevsky et al., so that the released weights fit."""
    inputs = keras.Input(shape)
    x = layers.Conv2D(_scaled(96, width), 11, 4, activation="relu", name="conv1")(_normalise_pixels(inputs, pretrained))
    x = layers.MaxPooling2D(3, 2, name="pool1")(LocalResponseNorm()(x))
    x = GroupedConv2D(_scaled(256, width), 5, padding="same", groups=2, activation="relu", name="conv2")(x)
    x = layers.MaxPooling2D(3, 2, name="pool2")(LocalResponseNorm()(x))
    x = layers.Conv2D(_scaled(384, width), 3, padding="same", activation="relu", name="conv3")(x)
    for name, filters in (("conv4", 384), ("conv5", 256)):
        x = GroupedConv2D(_scaled(filters, width), 3, padding="same", groups=2, activation="relu", name=name)(x)
    x = layers.Flatten()(layers.MaxPooling2D(3, 2, name="pool5")(x))
    for name in ("fc6", "fc7"):
        x = layers.Dropout(0.5)(layers.Dense(_scaled(4096, width), activation="relu", name=name)(x))
    return keras.Model(inputs, layers.Dense(classes, activation="softmax", name="classifier")(x))


def squeezenet(shape: tuple[int, ...], classes: int, width: float = 1, pretrained: bool = False) -> keras.Model:
    """Build SqueezeNet version 1.1, which is the version that MATLAB ships."""

    def conv(filters: int, size: int, name: str, stride: int = 1) -> keras.Layer:
        padding = "same" if stride == 1 else "valid"
        return layers.Conv2D(
            _scaled(filters, width),
            size,
            stride,
            padding,
            activation="relu",
            kernel_initializer="he_uniform",
            name=name,
        )

    inputs = keras.Input(shape)
    x = conv(64, 3, "conv1", stride=2)(_normalise_pixels(inputs, pretrained))
    for number, squeeze in enumerate((16, 16, 32, 32, 48, 48, 64, 64), 2):
        if number in (2, 4, 6):
            x = layers.MaxPooling2D(3, 2, name=f"pool{number - 1}")(_pad_like_caffe(x))
        x = conv(squeeze, 1, f"fire{number}_squeeze1x1")(x)
        expanded = [conv(4 * squeeze, size, f"fire{number}_expand{size}x{size}")(x) for size in (1, 3)]
        x = layers.Concatenate(name=f"fire{number}")(expanded)
    # Unlike the original, this layer has no ReLU. With three classes and no pretraining, a ReLU can hold a class's
    # output at zero permanently.
    initialiser = keras.initializers.RandomNormal(stddev=0.001)
    x = layers.Conv2D(classes, 1, kernel_initializer=initialiser, name="classifier")(layers.Dropout(0.5)(x))
    return keras.Model(inputs, layers.Softmax()(layers.GlobalAveragePooling2D()(x)))


def _pad_like_caffe(x: keras.KerasTensor) -> keras.KerasTensor:
    """Pad an even-sized input by one pixel, because Caffe's pooling rounds its size up and Keras's rounds down."""
    return x if x.shape[1] % 2 else layers.ZeroPadding2D(((0, 1), (0, 1)))(x)
