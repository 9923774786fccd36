"""Measurement of a model's size, operation count and latency.

This module needs only NumPy and ai-edge-litert, so it runs on a Raspberry Pi.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from ecgrepro.inference.litert import LiteModel

WARM_UP_RUNS = 20
WEIGHTED_OPERATORS = (schema.BuiltinOperator.CONV_2D, schema.BuiltinOperator.FULLY_CONNECTED)


def count_arithmetic(content: bytes) -> dict[str, int]:
    """Count the weights and biases in a .tflite file, and the multiply-accumulates of one prediction."""
    model = schema.ModelT.InitFromPackedBuf(content, 0)
    graph, parameters, macs = model.subgraphs[0], 0, 0
    for operator in graph.operators:
        if model.operatorCodes[operator.opcodeIndex].builtinCode in WEIGHTED_OPERATORS:
            weights = [graph.tensors[index].shape for index in operator.inputs[1:] if index >= 0]
            parameters += sum(int(np.prod(shape)) for shape in weights)
            macs += int(np.prod(graph.tensors[operator.outputs[0]].shape)) * int(np.prod(weights[0][1:]))
    return {"parameters": parameters, "multiply_accumulates": macs}


def measure_latency(predict: Callable[[], object], runs: int, watts: float) -> dict[str, Any]:
    """Time `runs` calls after a warm-up, and return latency statistics and the energy of a call at `watts`."""
    milliseconds = []
    for _ in range(WARM_UP_RUNS + runs):
        started = time.perf_counter()
        predict()
        milliseconds.append(1000 * (time.perf_counter() - started))
    timed = np.array(milliseconds[WARM_UP_RUNS:])
    return {
        "mean_ms": float(timed.mean()),
        "sd_ms": float(timed.std()),
        "median_ms": float(np.median(timed)),
        "p99_ms": float(np.percentile(timed, 99)),
        "estimated_energy_mj": float(watts * timed.mean()),
        "latencies_ms": timed.round(5).tolist(),
    }


def benchmark_file(model: LiteModel, runs: int, watts: float) -> dict[str, Any]:
    """Return a model's runtime, file size, operation count and latency."""
    # These networks do the same work on any input, so random noise can stand in for data.
    window = model.encode(np.random.default_rng(0).normal(size=model.input["shape"]))
    return {
        "runtime": "int8 LiteRT" if model.is_int8 else "float LiteRT",
        "bytes": len(model.content),
        **count_arithmetic(model.content),
        **measure_latency(lambda: model.invoke(window), runs, watts),
    }
