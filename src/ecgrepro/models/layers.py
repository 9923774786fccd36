"""Layers that Keras lacks, or that it runs too slowly on a CPU."""

import math
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import ops

register = keras.saving.register_keras_serializable("ecgrepro")


@register
class Gabor1D(keras.layers.Layer):
    """An unpadded convolution whose kernels are exp(−t² / 2σ²) cos(ωt + φ), with ω, σ and φ learned for each filter."""

    def __init__(self, filters: int, kernel_size: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.filters, self.kernel_size = filters, kernel_size

    def build(self, input_shape: tuple[int, ...]) -> None:
        if input_shape[-1] != 1:
            raise ValueError(f"Gabor1D takes one channel, not {input_shape[-1]}")
        # The filters start as in GaborNet (Alekseev and Bobe, 2019): frequencies half an octave apart, σ = π / ω, and a
        # random phase.
        frequency = (math.pi / 2 * 2 ** (-np.arange(self.filters) / 2)).astype("float32")
        shape = (self.filters,)
        self.frequency = self.add_weight(shape=shape, initializer=lambda *_, **__: frequency, name="frequency")
        self.width = self.add_weight(shape=shape, initializer=lambda *_, **__: math.pi / frequency, name="width")
        self.phase = self.add_weight(
            shape=shape, initializer=keras.initializers.RandomUniform(0, math.pi), name="phase"
        )

    def kernels(self) -> Any:
        """Return the current kernels as taps × filters."""
        time = (np.arange(self.kernel_size, dtype="float32") - (self.kernel_size - 1) / 2)[:, None]
        envelope = ops.exp(-ops.square(time) / (2 * ops.square(self.width) + 1e-6))
        return envelope * ops.cos(ops.multiply(time, self.frequency) + self.phase)

    def call(self, inputs: Any) -> Any:
        return ops.conv(inputs, ops.expand_dims(self.kernels(), 1), padding="valid")

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"filters": self.filters, "kernel_size": self.kernel_size}


@register
class LongConv1D(keras.layers.Conv1D):
    """An unpadded Conv1D computed as a sum of short ones, because oneDNN's fast gradient handles at most 14 taps."""

    TAPS = 8

    def call(self, inputs: Any) -> Any:
        size, span = self.kernel_size[0], inputs.shape[1] - self.kernel_size[0]
        pieces = [(first, min(first + self.TAPS, size)) for first in range(0, size, self.TAPS)]
        sums = (ops.conv(inputs[:, first : end + span], self.kernel[first:end], self.strides) for first, end in pieces)
        return self.activation(sum(sums, self.bias))


@register
class GroupedConv2D(keras.layers.Conv2D):
    """A Conv2D that convolves its `groups` one at a time, because Keras's own uses XLA, which is slow on a CPU."""

    def convolution_op(self, inputs: Any, kernel: Any) -> Any:
        groups = zip(ops.split(inputs, self.groups, axis=-1), ops.split(kernel, self.groups, axis=-1), strict=True)
        return ops.concatenate(
            [ops.conv(part, group_kernel, self.strides, self.padding) for part, group_kernel in groups], axis=-1
        )


@register
class LocalResponseNorm(keras.layers.Layer):
    """AlexNet's normalisation across five channels, with the constants of its Caffe and MATLAB releases."""

    def call(self, inputs: Any) -> Any:
        return tf.nn.local_response_normalization(inputs, depth_radius=2, bias=1, alpha=1e-4 / 5, beta=0.75)
