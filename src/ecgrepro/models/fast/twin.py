"""A network's training twin: a model that shares its weights and computes the same function, but faster on a CPU.

The network itself keeps its plain layers, and is what is saved, scored and exported.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import keras
import tensorflow as tf
from keras import activations, layers

from ecgrepro.models.fast.convolutions import direct, folded, spectral
from ecgrepro.models.layers import Gabor1D, LongConv1D

# With more taps than this, oneDNN computes a kernel's gradient in a slow loop.
FAST_TAPS = 14
MIN_SPECTRAL_KERNEL = 7  # the smallest 2D kernel that is applied as a product of spectra
INCREASING_ACTIVATIONS = (activations.linear, activations.relu, activations.leaky_relu)
Step = Callable[[tf.Tensor], tf.Tensor]


class FusableConvolution(NamedTuple):
    """A record of the 1D convolution that produced a tensor, so that the next layer can be fused with it."""

    source: keras.KerasTensor
    layer: keras.Layer
    activation: Step


def _is_replaceable(layer: Any, arguments: Sequence[Any], options: Mapping[str, Any], output: Any) -> bool:
    """Return whether a layer's call can be replaced: one tensor in, one out, and no option that would be lost.

    Any other call runs unchanged.
    """
    tensors = (*arguments, output)
    return (
        isinstance(layer, keras.Layer)  # this excludes bare operations, such as ops.reshape
        and len(arguments) == 1
        and all(keras.backend.is_keras_tensor(tensor) and None not in tensor.shape[1:] for tensor in tensors)
        and all(value is None for value in (*options.values(), getattr(arguments[0], "_keras_mask", None)))
        and layer.compute_dtype == "float32"
        and getattr(layer, "data_format", "channels_last") == "channels_last"
        and not any(getattr(layer, extra, None) for extra in ("activity_regularizer", "lora_enabled", "renorm"))
    )


def _is_plain_convolution(layer: keras.Layer, kind: type[keras.Layer]) -> bool:
    """Return whether a convolution is exactly of this class, and has a bias but no groups or dilation."""
    return type(layer) is kind and layer.use_bias and {layer.groups, *layer.dilation_rate} == {1}


def _convolve_and_pool(before: FusableConvolution, stride: int, length: int, x: tf.Tensor) -> tf.Tensor:
    """Fuse a convolution with max pooling, computing only the outputs that the pool reads.

    The bias and an increasing activation preserve the order of values, so they can be applied after pooling.
    """
    gabor = isinstance(before.layer, Gabor1D)
    kernel = before.layer.kernels()[:, None] if gabor else before.layer.kernel.value
    y = tf.nn.max_pool1d(folded(x, kernel, stride, (0, 1), 2 * length), 2, 2, "VALID")
    return before.activation(y if gabor else tf.nn.bias_add(y, before.layer.bias))


def _convolve_twice(first: layers.Conv1D, second: layers.Conv1D, x: tf.Tensor) -> tf.Tensor:
    """Fuse a linear convolution with the convolution that follows it.

    The first one's many channels are linear combinations of a few input taps and a constant, so the second can read
    those directly.
    """
    mixes = tf.concat([tf.reshape(first.kernel, [-1, first.filters]), tf.expand_dims(first.bias, 0)], axis=0)
    taps = tf.nn.conv1d(x, tf.reshape(tf.eye(mixes.shape[0] - 1), [*first.kernel.shape[:2], -1]), 1, "VALID")
    taps = tf.pad(taps, [[0, 0], [0, 0], [0, 1]], constant_values=1)
    y = tf.nn.conv1d(taps, tf.matmul(mixes, second.kernel), second.strides, second.padding.upper())
    return second.activation(tf.nn.bias_add(y, second.bias))


def _convolve_long(layer: LongConv1D, length: int, x: tf.Tensor) -> tf.Tensor:
    """Apply a LongConv1D, folded so that its kernel is short enough for oneDNN's fast gradient."""
    (size,), (stride,) = layer.kernel_size, layer.strides
    period = stride * math.ceil(size / stride / (FAST_TAPS - 1))
    y = folded(x, layer.kernel.value, period, range(0, period, stride), length)
    return layer.activation(tf.nn.bias_add(y, layer.bias))


def _convolve_padded(layer: layers.Conv1D, x: tf.Tensor) -> tf.Tensor:
    (size,) = layer.kernel_size
    y = direct(tf.pad(x, [[0, 0], [(size - 1) // 2, size // 2], [0, 0]]), layer.kernel.value)
    return layer.activation(tf.nn.bias_add(y, layer.bias))


def _convolve_spectrally(layer: layers.Conv2D, x: tf.Tensor) -> tf.Tensor:
    return layer.activation(tf.nn.bias_add(spectral(x, layer.kernel.value), layer.bias))


def _fused_batch_norm(layer: layers.BatchNormalization, x: tf.Tensor) -> tf.Tensor:
    """Apply batch normalisation in one fused pass, where Keras makes a dozen."""
    shape = [-1, *x.shape[1:]]
    images = x if len(shape) == 4 else tf.expand_dims(x, 1)
    y, mean, variance = tf.compat.v1.nn.fused_batch_norm(images, layer.gamma, layer.beta, epsilon=layer.epsilon)
    count = tf.cast(tf.size(x) // shape[-1], tf.float32)
    # The fused operation returns the unbiased variance, but Keras keeps the biased one.
    for running, now in ((layer.moving_mean, mean), (layer.moving_variance, variance * (count - 1) / count)):
        running.assign(running * layer.momentum + now * (1 - layer.momentum))
    return tf.reshape(y, shape)


def _fast_step(layer: keras.Layer, output: keras.KerasTensor) -> Step | None:
    """Return a faster replacement for this layer, or None if there is none."""
    if _is_plain_convolution(layer, LongConv1D):
        return partial(_convolve_long, layer, output.shape[1])
    if _is_plain_convolution(layer, layers.Conv1D) and (layer.padding, layer.strides) == ("same", (1,)):
        return partial(_convolve_padded, layer)
    if _is_plain_convolution(layer, layers.Conv2D) and (layer.padding, layer.strides) == ("same", (1, 1)):
        size, other = layer.kernel_size
        return partial(_convolve_spectrally, layer) if size == other >= MIN_SPECTRAL_KERNEL and size % 2 else None
    if type(layer) is layers.BatchNormalization and layer.axis == -1 and len(layer.trainable_weights) == 2:
        return partial(_fused_batch_norm, layer) if len(output.shape) in (3, 4) else None
    return None


def _fused_step(before: FusableConvolution, layer: keras.Layer, output: keras.KerasTensor) -> Step | None:
    """Return one replacement for both this layer and the convolution before it, or None if there is none."""
    if type(layer) is layers.MaxPooling1D and (layer.pool_size, layer.padding) == ((2,), "valid"):
        return partial(_convolve_and_pool, before, layer.strides[0], output.shape[1])
    first = before.layer
    if before.activation is activations.linear and _is_plain_convolution(first, layers.Conv1D):
        widens = math.prod(first.kernel.shape[:2]) < first.filters / 2
        if widens and _is_plain_convolution(layer, layers.Conv1D) and layer.padding != "causal":
            return partial(_convolve_twice, first, layer)
    return None


def _fusable_convolution(
    layer: keras.Layer, source: keras.KerasTensor, before: FusableConvolution | None
) -> FusableConvolution | None:
    """Describe the convolution that this layer's output comes from, or return None if it cannot be fused."""
    if isinstance(layer, Gabor1D):
        return FusableConvolution(source, layer, activations.linear)
    if _is_plain_convolution(layer, layers.Conv1D) and (layer.padding, layer.strides) == ("valid", (1,)):
        return (
            FusableConvolution(source, layer, layer.activation) if layer.activation in INCREASING_ACTIVATIONS else None
        )
    if before and before.activation is activations.linear and type(layer) is layers.ReLU:
        return before._replace(activation=layer)
    return None


def training_twin(model: keras.Model) -> keras.Model:
    """Return a faster model that shares this model's weights, and must be called only with `training=True`.

    On a GPU the model itself is returned, because the GPU's library already picks the fastest algorithms.
    """
    if tf.config.list_physical_devices("GPU"):
        return model
    fusable: dict[str, FusableConvolution | None] = {}

    def call(layer: Any, *arguments: Any, **options: Any) -> Any:
        output = layer(*arguments, **options)
        if not _is_replaceable(layer, arguments, options, output):
            return output
        source, before = arguments[0], fusable.get(arguments[0].name)
        if before and (step := _fused_step(before, layer, output)):
            output = layers.Lambda(step, output.shape[1:])(before.source)
        elif step := _fast_step(layer, output):
            output = layers.Lambda(step, output.shape[1:])(source)
        fusable[output.name] = _fusable_convolution(layer, source, before)
        return output

    uncompiled = keras.Model(model.input, model.output)
    return keras.models.clone_model(uncompiled, clone_function=lambda layer: layer, call_function=call)
