"""The workflow's own jobs, timed from the command to its exit."""

import json
import math
import os
import shutil
from argparse import Namespace
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import yaml
from timing import Timing, python, seconds, turns

from ecgrepro.commands import init
from ecgrepro.config import resolve
from ecgrepro.pipeline.dag import Dag
from ecgrepro.store import read_json

# study: (aim, how many of its runs, changes to the preset). Early stopping is off, so both sides do the same work.
TRAINING = {
    "heart_failure": (5, None, {}),
    "arrhythmia": (1.5, 2, {"epochs": 6, "patience": 100}),
    "gabor": (1.5, 4, {}),
}
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def project(folder: Path, **settings: object) -> Dag:
    with redirect_stdout(None):
        init.run(Namespace(folder=folder))
    config = yaml.safe_load((folder / "config.yaml").read_text()) | settings
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return Dag(resolve(config), folder / "workflow" / "scripts")


def snakemake(folder: Path, *targets: str) -> None:
    python(folder, "-m", "snakemake", "--cores", CORES, *targets)


def training(study: str, folder: Path, mirror: str, repeats: int) -> list[Timing]:
    aim, count, changes = TRAINING[study]
    data = {"preset": "demo"} if mirror == "simulated" else {"preset": "laptop", "mirror": mirror}
    dag = project(folder, **data, **{study: changes})
    runs = dag.plans[study].runs[:count]
    datasets = [dag.dataset(study, run.fit.dataset) for run in runs]
    notes = [dag.layout.training["training"].format(study=study, run=run.name) for run in runs]
    snakemake(folder, *set(datasets))
    fits = [(dataset, run.fit.model_dump()) for dataset, run in zip(datasets, runs, strict=True)]
    (folder / "fits.json").write_text(json.dumps(fits))

    name = f"{study}, {len(runs)} networks, preset {dag.config.preset}"
    whole, epochs = Timing(name, aim), Timing("The same, time inside epochs only")
    for side in turns(("baseline", "ours"), repeats):
        if side == "baseline":
            whole.baseline.append(seconds(partial(python, folder, Path(__file__).with_name("plain_keras.py"))))
            epochs.baseline.append(float((folder / "epoch_seconds.txt").read_text()))
        else:
            shutil.rmtree((folder / notes[0]).parents[1], ignore_errors=True)
            whole.ours.append(seconds(partial(snakemake, folder, *notes)))
            histories = [read_json(folder / path, "training")["candidates"][0]["history"] for path in notes]
            mean = sum(epoch["seconds"] for one in histories for epoch in one) / len(runs)
            epochs.ours.append(mean * math.ceil(len(runs) / CORES))  # jobs run side by side, one a core
    return [whole, epochs]


def demo(folder: Path, _mirror: str, repeats: int) -> list[Timing]:
    whole, idle = Timing("The demo, after install", 8, "min"), Timing("A call with nothing to do", 5)
    for repeat in range(repeats):
        project(folder / str(repeat), preset="demo")
        call = partial(snakemake, folder / str(repeat), "reports/all")
        whole.ours.append(seconds(call) / 60)
        idle.ours.append(seconds(call))
    return [whole, idle]
