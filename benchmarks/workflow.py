"""The workflow's own jobs, timed from the command to its exit."""

import json
import math
import os
import shutil
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import yaml
from timing import OURS, Timing, python, seconds, turns

from ecgrepro.commands import init
from ecgrepro.core.store import read_json
from ecgrepro.runner.config import resolve
from ecgrepro.runner.dag import Dag

# study: (how many of its runs, changes to the preset). Early stopping is off, so all sides do the same work.
TRAINING = {
    "heart_failure": (16, {}),
    "arrhythmia": (2, {"epochs": 6, "patience": 100}),
    "gabor": (4, {}),
}
DEFAULT, TUNED = "Keras, default", "Keras, tuned"
STEPS_PER_EXECUTION = 100
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def project(folder: Path, **settings: object) -> Dag:
    with redirect_stdout(None):
        init.run(Namespace(folder=folder))
    config = yaml.safe_load((folder / "config.yaml").read_text()) | settings
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return Dag(resolve(config))


def snakemake(folder: Path, *targets: str) -> None:
    python(folder, "-m", "snakemake", "--cores", CORES, *targets)


def keras(folder: Path, fits: list[object], processes: int, steps_per_execution: int) -> float:
    """Shares the fits and the cores among the processes. Gives a process's mean seconds inside epochs."""

    def share(number: int) -> float:
        script = Path(__file__).with_name("plain_keras.py")
        printed = python(folder, script, json.dumps(fits[number::processes]), CORES // processes, steps_per_execution)
        return float(printed.splitlines()[-1])

    with ThreadPoolExecutor(processes) as pool:
        return sum(pool.map(share, range(processes))) / processes


def training(study: str, folder: Path, mirror: str, repeats: int) -> list[Timing]:
    count, changes = TRAINING[study]
    data = {"preset": "demo"} if mirror == "simulated" else {"preset": "laptop", "mirror": mirror}
    dag = project(folder, **data, **{study: changes}, reuse_gb=0)
    runs = [run for run in dag.plans[study].runs if len(run.fit.candidates) == 1][:count]
    datasets = [dag.dataset(study, run.fit.dataset) for run in runs]
    notes = [dag.layout.training["training"].format(study=study, run=run.name) for run in runs]
    snakemake(folder, *set(datasets))
    fits: list[object] = [(dataset, run.fit.model_dump()) for dataset, run in zip(datasets, runs, strict=True)]

    def ours() -> float:
        shutil.rmtree((folder / notes[0]).parents[1], ignore_errors=True)
        snakemake(folder, *notes)
        histories = [read_json(folder / path, "training")["candidates"][0]["history"] for path in notes]
        mean = sum(epoch["seconds"] for one in histories for epoch in one) / len(runs)
        return float(mean * math.ceil(len(runs) / CORES))  # jobs run side by side, one a core

    sides = {
        DEFAULT: partial(keras, folder, fits, 1, 1),
        TUNED: partial(keras, folder, fits, min(CORES, len(fits)), STEPS_PER_EXECUTION),
        OURS: ours,
    }
    whole, epochs = Timing(f"{study}, {len(runs)} networks"), Timing("The same, inside epochs only")
    for side in turns(list(sides), repeats):
        started = time.perf_counter()
        epochs.add(side, sides[side]())
        whole.add(side, time.perf_counter() - started)
    return [whole, epochs]


def demo(folder: Path, _mirror: str, repeats: int) -> list[Timing]:
    """Time the five papers on simulated data, as `make demo` runs them, and then a call with nothing to do."""
    papers = ["arrhythmia", "gabor", "heart_failure", "scalogram", "whole_record"]
    timings = [Timing("The demo, after install"), Timing("A call with nothing to do")]
    for repeat in range(repeats):
        project(folder / str(repeat), preset="demo", studies=papers)
        for timing in timings:
            timing.add(OURS, seconds(partial(snakemake, folder / str(repeat), "reports/all")))
    return timings
