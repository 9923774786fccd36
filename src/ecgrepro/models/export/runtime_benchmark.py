"""The benchmark stage, which times one network in Keras, float LiteRT and int8 LiteRT, on one thread."""

from collections.abc import Mapping
from pathlib import Path

import tensorflow as tf

from ecgrepro.core import machine
from ecgrepro.core.files import PathLike
from ecgrepro.core.store import write_json
from ecgrepro.inference.benchmark import benchmark_file, measure_latency
from ecgrepro.inference.litert import LiteModel
from ecgrepro.models import runtime


def compare_runtimes(inputs: Mapping[str, PathLike], output: PathLike, runs: int, watts: float) -> None:
    """Time the network in each of the three runtimes, and write the results as JSON."""
    tf.config.set_visible_devices([], "GPU")
    runtime.configure(1)
    lite = [benchmark_file(LiteModel.load(inputs[kind]), runs, watts) for kind in ("float", "int8")]
    model = runtime.load_model(inputs["model"])
    # Keras is timed on a compiled call, because `model.predict` would mostly time its own set-up and flatter LiteRT.
    step, window = tf.function(lambda x: model(x, training=False)), tf.ones((1, *model.input_shape[1:]))
    in_keras = lite[0] | {"runtime": "Keras", "bytes": Path(inputs["model"]).stat().st_size}
    in_keras |= measure_latency(lambda: step(window).numpy(), runs, watts)
    write_json(output, "benchmark", {**machine.provenance(), "watts": watts, "runtimes": [in_keras, *lite]})
