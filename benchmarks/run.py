"""Time each fast path against its baseline, on the same data and cores. docs/benchmarks.md describes each benchmark."""

import argparse
import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import kernels
import memory
import predict
from timing import OURS, Timing, python

import workflow
from ecgrepro import models  # noqa: F401  (models turns oneDNN on, for the baselines too)
from ecgrepro.core import machine

# Each is called with a scratch folder, the mirror and the number of repeats.
TIMED: dict[str, Callable[[Path, str, int], list[Timing]]] = {
    **{study: partial(workflow.training, study) for study in workflow.TRAINING},
    "scalogram_step": kernels.scalogram_step,
    "wavelet": kernels.wavelet,
    "demo": workflow.demo,
}


def median_and_range(values: list[float], digits: str) -> str:
    """Format the median of the values, followed by their range if there are several."""
    middle, least, most = (
        format(value, digits if round(value) < 1000 else ",.0f")  # avoids forms such as 1.57e+03
        for value in (statistics.median(values), min(values), max(values))
    )
    return f"{middle} ({least}–{most})" if len(values) > 1 else middle


def rows(timing: Timing) -> list[str]:
    """Return a Markdown table row for each baseline, with the ratio of its time to ours in the same repeat."""
    ours = timing.sides[OURS]
    cells = [
        [
            name,
            f"{median_and_range(times, '.3g')} {timing.unit}",
            median_and_range([a / b for a, b in zip(times, ours, strict=True)], ".2f"),
        ]
        for name, times in timing.sides.items()
        if name != OURS
    ]
    start = [timing.work, f"{median_and_range(ours, '.3g')} {timing.unit}"]
    return [f"| {' | '.join([*start, *rest])} |" for rest in cells or [["", "", ""]]]


def main() -> None:
    """Run the benchmarks that the command line names, and print their results as Markdown tables."""
    names = [*TIMED, "memory", "predict", "estimate"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--mirror", default="physionet", help="`simulated` needs no data, and leaves out two")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--preset", default="workstation", help="whose cost `estimate` works out")
    options = parser.parse_args()
    if set(options.names) - set(names) or options.repeats < 1:
        parser.error(f"choose from {', '.join(names)}, with at least one repeat")
    chosen = options.names or names
    mirror = str(Path(options.mirror).resolve()) if Path(options.mirror).is_dir() else options.mirror
    print(f"{machine.hardware()}. Mirror: {options.mirror}. Median (least–most) of {options.repeats}, in float32.")
    # The scratch folder goes in results/, because /tmp is often small or held in memory.
    Path("results").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="benchmarks-", dir=Path("results").resolve()) as scratch:
        if timed := [name for name in chosen if name in TIMED]:
            print("\n| Work | ecgrepro | Beside | Its time | Ratio |\n|---|---|---|---|---|", flush=True)
        for name in timed:
            for timing in TIMED[name](Path(scratch, name), mirror, options.repeats):
                print(*rows(timing), sep="\n", flush=True)
        if "memory" in chosen:
            print("\n| Job | Peak GB |\n|---|---|", flush=True)
            for line in memory.rows(Path(scratch, "memory")):
                print(line, flush=True)
        if "predict" in chosen and mirror != "simulated":
            print("\n| A day of ECG | File | Seconds | Peak MB |\n|---|---|---|---|", flush=True)
            for name, file, taken, megabytes in predict.measure(Path(scratch, "predict"), mirror, options.repeats):
                print(f"| {name} | {file} | {median_and_range(taken, '.3g')} | {megabytes:,.0f} |", flush=True)
        if "estimate" in chosen and mirror != "simulated":
            print(f"\n| Preset {options.preset} | Networks | Samples a second | Core-hours |\n|---|---|---|---|")
            # This runs in its own process, since TensorFlow's number of threads can be set only once.
            print(python(Path(scratch), Path(__file__).with_name("estimate.py"), mirror, options.preset), end="")


if __name__ == "__main__":
    main()
