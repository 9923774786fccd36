"""Estimate a preset's training time, from its sample counts on a mirror and training speeds measured on one thread."""

import os
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.splits import Parts, make_split
from ecgrepro.models import runtime
from ecgrepro.models.audits import retrain
from ecgrepro.models.building import build
from ecgrepro.models.epoch_loop import make_optimiser
from ecgrepro.models.fast.batched_steps import epoch_runner
from ecgrepro.runner.dag import AUDIT_MODULES, Dag
from ecgrepro.specs import Fit, Images, Network, Noisy, Plan, Training
from workflow import project, snakemake

# Our own studies are left out, because they are the same in every real preset and their cost has been measured.
PAPERS = ("arrhythmia", "gabor", "heart_failure", "scalogram", "whole_record")
TIMED_SECONDS = 3
SET_UP_SECONDS = 5  # for each network: building, tracing, predicting and saving
FORWARD_SHARE = 1 / 3  # the cost of a forward pass, as a share of a training step
# These are guesses of the best epoch under early stopping. Training goes on for `patience` more epochs.
BEST_EPOCH = {"paper": 25, "patient": 3}


@cache
def training_speed(network: str, shape: tuple[int, ...], batch_size: int) -> float:
    """Measure a network's training speed in samples per second of processor time.

    Other work on the machine disturbs processor time less than wall-clock time.
    """
    model = build(Network.model_validate_json(network), shape, 3, 0)
    training, x = Training(epochs=1, batch_size=batch_size), np.random.default_rng(0).normal(size=(batch_size, *shape))
    model.compile(make_optimiser(training))
    model.optimizer.build(model.trainable_variables)
    run, rows = epoch_runner(model, training, x.astype("f4"), np.arange(batch_size) % 3, np.ones(3)), np.arange(len(x))
    run(rows)
    started, samples = time.process_time(), 0
    while (spent := time.process_time() - started) < TIMED_SECONDS:
        run(rows)
        samples, rows = samples + len(rows), np.tile(rows, 2 if spent < TIMED_SECONDS / 8 else 1)
    return samples / spent


def windows_behind(plan: Plan, name: str) -> str:
    """Return the name of the dataset of plain windows from which a dataset of images or noisy windows is made."""
    spec = plan.datasets[name]
    return windows_behind(plan, spec.of) if isinstance(spec, Images | Noisy) else name


def _fits(plan: Plan, opened: dict[str, Dataset]) -> Iterator[tuple[Fit, Parts]]:
    """Yield the spec and split of every network that a plan trains, including those of its audits."""
    for run in (run for run in plan.runs if not run.is_estimator):
        yield run.fit, make_split(opened[run.fit.dataset].table, run.fit.split, run.fit.protocol)
    for audit in plan.audits.values():
        if AUDIT_MODULES[audit.kind] == retrain.__name__:
            fits = [run.fit for run in plan.audited(audit)]
            yield from ((fit, parts) for _, fit, _, parts in retrain._cases(audit, fits, opened[fits[0].dataset]))


def _study_row(dag: Dag, study: str) -> str:
    """Return a study's table row: its number of networks, their training speeds and the estimated core-hours."""
    plan, seconds, networks, rates = dag.plans[study], 0.0, 0, {}
    names = {run.fit.dataset for run in plan.runs}
    opened = {name: Dataset.open(dag.dataset(study, windows_behind(plan, name))) for name in names}
    for fit, parts in _fits(plan, opened):
        spec, untrained = plan.datasets[fit.dataset], fit.network.model_copy(update={"weights": None})
        shape = (spec.size, spec.size, 3) if isinstance(spec, Images) else (opened[fit.dataset].meta["length"], 1)
        speed = training_speed(untrained.model_dump_json(), shape, fit.candidates[len(fit.candidates) // 2].batch_size)
        rates.setdefault(f"{fit.network.builder.rpartition(':')[2]} on {shape[0]:,}", speed)
        for training in fit.candidates:
            epochs = min(training.epochs, BEST_EPOCH[fit.protocol] + (training.patience or training.epochs))
            size = training.epoch_size
            samples = len(parts["train"][:size]) + FORWARD_SHARE * len(parts["validation"][: size and size // 3])
            seconds, networks = seconds + SET_UP_SECONDS + epochs * samples / speed, networks + 1
    speeds_text = "; ".join(f"{name}: {speed:,.0f}" for name, speed in rates.items())
    return f"| {study} | {networks} | {speeds_text} | {seconds / 3600:.1f} |"


def main(mirror: str, preset: str) -> None:
    """Build the datasets of the five papers' studies, and print a table row for each study."""
    dag = project(folder := Path("estimate").resolve(), preset=preset, mirror=mirror)
    os.chdir(folder)
    plans = {study: dag.plans[study] for study in PAPERS}
    sets = {(study, windows_behind(plan, run.fit.dataset)) for study, plan in plans.items() for run in plan.runs}
    snakemake(folder, *(dag.dataset(*one) for one in sets))
    runtime.configure(1)
    print(*(_study_row(dag, study) for study in plans), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
