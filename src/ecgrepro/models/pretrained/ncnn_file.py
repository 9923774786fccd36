"""A reader for the convolutions in ncnn's pair of files: a text list of layers, and their weights in that order."""

from collections.abc import Iterator

import numpy as np

FLOAT16_TAG = 0x01306B47
FILTERS, KERNEL_SIZE, WEIGHTS = "0", "1", "6"  # ncnn identifies a layer's options by number


def convolutions(layers: str, weights: bytes) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield each convolution's name, kernel (outputs × inputs × height × width) and bias."""
    offset = 0
    for kind, name, *words in map(str.split, layers.splitlines()[2:]):
        if kind == "Convolution":
            options = dict(word.split("=") for word in words if "=" in word)
            filters, size, count = (int(options[key]) for key in (FILTERS, KERNEL_SIZE, WEIGHTS))
            is_float16 = int.from_bytes(weights[offset : offset + 4], "little") == FLOAT16_TAG
            kernel = np.frombuffer(weights, "<f2" if is_float16 else "<f4", count, offset + 4)
            offset += 4 + 4 * -(-kernel.nbytes // 4)
            yield name, kernel.reshape(filters, -1, size, size), np.frombuffer(weights, "<f4", filters, offset)
            offset += 4 * filters
