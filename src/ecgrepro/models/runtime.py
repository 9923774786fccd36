"""Deterministic TensorFlow settings, and the functions that load a network and run it in inference mode."""

from collections.abc import Callable
from functools import cache, lru_cache

import keras
import numpy as np
import tensorflow as tf

from ecgrepro.core.files import PathLike
from ecgrepro.core.store import reading
from ecgrepro.models import layers  # noqa: F401  (registers our layers, so that saved models load)

VALUES_PER_BATCH = 500_000


@cache
def configure(threads: int) -> None:
    """Make TensorFlow deterministic, on this number of threads.

    Sums round differently on different numbers of threads, so the number is a setting and never follows `--cores`.
    """
    # These restore Keras's defaults, which a user's keras.json may have changed.
    keras.config.set_image_data_format("channels_last")
    keras.config.set_floatx("float32")
    keras.config.set_epsilon(1e-7)
    tf.config.threading.set_intra_op_parallelism_threads(threads)
    tf.config.threading.set_inter_op_parallelism_threads(1)
    tf.config.experimental.enable_op_determinism()
    for gpu in tf.config.list_physical_devices("GPU"):
        tf.config.experimental.set_memory_growth(gpu, True)


def gpu_names() -> list[str]:
    gpus = tf.config.list_physical_devices("GPU")
    return [tf.config.experimental.get_device_details(gpu).get("device_name", gpu.name) for gpu in gpus]


def load_model(path: PathLike) -> keras.Model:
    with reading(path):
        return keras.saving.load_model(path, compile=False)


# The result is cached because tracing takes as long as an epoch of a small network.
@lru_cache(maxsize=2)
def forward(model: keras.Model, layer: str | None = None) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Return a function of (inputs, rows) that gives the network's output, or a layer's, as one vector per row."""
    if layer:
        model = keras.Model(model.input, model.get_layer(layer).output)
    step = tf.function(lambda x: model(x, training=False), [tf.TensorSpec(model.input_shape)], autograph=False)
    batch = max(1, VALUES_PER_BATCH // int(np.prod(model.input_shape[1:])))

    def apply(inputs: np.ndarray, rows: np.ndarray) -> np.ndarray:
        outputs = [step(inputs[rows[at : at + batch]].astype(np.float32)).numpy() for at in range(0, len(rows), batch)]
        return np.concatenate(outputs).reshape(len(rows), -1)

    return apply
