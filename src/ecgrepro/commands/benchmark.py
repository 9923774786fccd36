"""`ecgrepro benchmark`, which times .tflite models on this machine."""

import sys
from argparse import Namespace

from ecgrepro.core import machine
from ecgrepro.core.csv_output import to_csv
from ecgrepro.inference.benchmark import benchmark_file
from ecgrepro.inference.litert import LiteModel


def run(options: Namespace) -> None:
    """Print each model's size, operation count and latency as CSV."""
    rows = []
    for path in options.models:
        timing = benchmark_file(LiteModel.load(path), options.runs, options.watts or float("nan"))
        del timing["latencies_ms"]
        rows.append({"model": str(path), **timing, "hardware": machine.hardware()})
    sys.stdout.write(to_csv(list(rows[0]), (list(row.values()) for row in rows)))
