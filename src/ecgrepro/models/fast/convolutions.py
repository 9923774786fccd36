"""Convolutions rearranged to run faster on a CPU. Each gives the same result as the plain one, up to rounding."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import tensorflow as tf

# TensorFlow can slice without copying when a row holds a multiple of this many floats.
ALIGNED_CHANNELS = 16


def _resized(x: tf.Tensor, length: int) -> tf.Tensor:
    """Truncate or zero-pad the time axis to `length`. This avoids indexing, whose gradient is several times slower."""
    if length > x.shape[1]:
        return tf.pad(x, [[0, 0], [0, length - x.shape[1]], [0, 0]])
    return tf.slice(x, [0, 0, 0], [-1, length, -1]) if length < x.shape[1] else x


def direct(x: tf.Tensor, kernel: tf.Tensor) -> tf.Tensor:
    """Compute an unpadded 1D convolution, with a faster gradient if the number of channels allows it."""
    if kernel.shape[1] % ALIGNED_CHANNELS:
        return tf.nn.conv1d(x, kernel, 1, "VALID")
    return _by_taps(x, tf.convert_to_tensor(kernel))


@tf.custom_gradient
def _by_taps(x: tf.Tensor, kernel: tf.Tensor) -> tuple[tf.Tensor, Callable[[tf.Tensor], tuple[tf.Tensor, tf.Tensor]]]:
    """Convolve, and compute the kernel's gradient as one matrix product per tap, which is faster than oneDNN's."""
    size, channels, filters = kernel.shape
    images, weights = tf.expand_dims(x, 1), tf.expand_dims(kernel, 0)

    def gradients(output_gradient: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        input_gradient = tf.raw_ops.Conv2DBackpropInput(
            input_sizes=tf.shape(images),
            filter=weights,
            out_backprop=tf.expand_dims(output_gradient, 1),
            strides=[1] * 4,
            padding="VALID",
        )
        # With the batch laid end to end, a tap's inputs are one slice. Zero padding cancels the terms that reach into
        # the next window.
        inputs, outputs = (
            tf.reshape(x, [-1, channels]),
            tf.reshape(_resized(output_gradient, x.shape[1]), [-1, filters]),
        )
        count = tf.shape(inputs)[0] - (size - 1)
        taps = [tf.matmul(inputs[tap : tap + count], outputs[:count], transpose_a=True) for tap in range(size)]
        return tf.squeeze(input_gradient, 1), tf.stack(taps)

    return tf.squeeze(tf.nn.conv2d(images, weights, strides=1, padding="VALID"), 1), gradients


def folded(x: tf.Tensor, kernel: tf.Tensor, period: int, offsets: Sequence[int], count: int) -> tf.Tensor:
    """Compute an unpadded 1D convolution only at these `offsets` into each `period`, and return `count` outputs.

    The samples of one period become the channels of one time step, and its outputs become filters. This fills the CPU's
    vector registers, shortens the kernel, and skips the outputs between the offsets.
    """
    size, channels, filters = kernel.shape
    steps, taps = math.ceil(count / len(offsets)), math.ceil((size + max(offsets)) / period)
    shifted = [tf.pad(kernel, [[offset, taps * period - size - offset], [0, 0], [0, 0]]) for offset in offsets]
    y = direct(
        tf.reshape(_resized(x, (steps + taps - 1) * period), [-1, steps + taps - 1, period * channels]),
        tf.reshape(tf.concat(shifted, axis=-1), [taps, period * channels, -1]),
    )
    return _resized(tf.reshape(y, [-1, steps * len(offsets), filters]), count)


def _fourier(frequencies: int, positions: np.ndarray, period: int) -> np.ndarray:
    """Return the matrix of a discrete Fourier transform, as frequencies × positions."""
    return np.exp(-2j * np.pi * np.outer(np.arange(frequencies), positions) / period)


def _interleaved(matrix: np.ndarray) -> np.ndarray:
    """Return a real matrix in which each complex row becomes its real part followed by its imaginary part."""
    return np.stack([matrix.real, matrix.imag], axis=1).reshape(-1, matrix.shape[1]).astype(np.float32)


def _for_complex(matrix: np.ndarray) -> np.ndarray:
    """Extend a matrix so that it acts on a complex input whose real parts are stacked above its imaginary parts."""
    return np.hstack([matrix, 1j * matrix])


def spectral(x: tf.Tensor, kernel: tf.Tensor) -> tf.Tensor:
    """Compute a 2D convolution with an odd square kernel and "same" padding, as a product of spectra.

    The transforms are real matrix products, which at these sizes beat TensorFlow's FFT and complex arithmetic.
    """
    (_, height, width, channels), (size, _, _, filters) = x.shape, kernel.shape
    # Half a kernel of zero padding serves both edges, since the transform wraps round.
    padded_height, padded_width = height + size // 2, width + size // 2
    # The other half of a real signal's spectrum is a mirror image.
    kept = padded_width // 2 + 1
    across, down = (
        _fourier(kept, np.arange(width), padded_width),
        _for_complex(_fourier(padded_height, np.arange(height), padded_height)),
    )

    spectrum = _interleaved(across) @ tf.reshape(tf.transpose(x, [2, 1, 0, 3]), [width, -1])
    spectrum = tf.matmul(_interleaved(down), tf.reshape(spectrum, [kept, 2 * height, -1]))
    spectrum = tf.reshape(spectrum, [kept * padded_height, -1, channels])

    # The taps are reversed, because a network's "convolution" is really a correlation.
    taps = size // 2 - np.arange(size)
    response = _interleaved(_fourier(kept, taps, padded_width)) @ tf.reshape(
        tf.transpose(kernel, [1, 0, 2, 3]), [size, -1]
    )
    response, kernel_down = (
        tf.reshape(response, [kept, 2 * size, -1]),
        _for_complex(_fourier(padded_height, taps, padded_height)),
    )

    rows = []
    for part, unit in ((kernel_down.real, 1), (kernel_down.imag, 1j)):
        weights = tf.reshape(tf.matmul(part.astype(np.float32), response), [kept * padded_height, channels, filters])
        product = tf.reshape(spectrum @ weights, [kept, 2 * padded_height, -1])
        rows.append(tf.matmul(_interleaved(down / unit).T, product))
    copies = np.where(2 * np.arange(kept) % padded_width, 2, 1)[:, None]
    y = _interleaved(across * copies / (padded_height * padded_width)).T @ tf.reshape(tf.add_n(rows), [2 * kept, -1])
    return tf.transpose(tf.reshape(y, [width, height, -1, filters]), [2, 1, 0, 3])
