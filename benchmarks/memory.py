"""Measure the peak memory of the `paper` preset's largest jobs, each in its own process. This needs Linux."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from timing import python

from ecgrepro import studies
from ecgrepro.core.store import read_json, write_json
from ecgrepro.data.datasets.dataset import write_dataset
from ecgrepro.data.datasets.segment import segment
from ecgrepro.data.physionet.download import download
from ecgrepro.data.simulation import cohort as simulate
from ecgrepro.specs import Plan, Run, Segments

PIECE_SECONDS, DAY_SECONDS = 600, 86_400
# Each entry is (study, experiment, number of samples, shape). The samples are noise, since only their size matters.
DATASET_SIZES = {
    "arrhythmia": ("arrhythmia", "beat", 105_000, (360,)),
    "gabor": ("gabor", "gabor_cnn", 150_268, (2000,)),
    "whole_record": ("whole_record", "cnn", 294, (65_536,)),
    "scalogram CNN": ("scalogram", "amor500_cnn_80_20", 900, (227, 227, 3)),
    "scalogram AlexNet": ("scalogram", "amor500_alexnet_80_20", 900, (227, 227, 3)),
}
FILES = {"model": "model.keras", "split": "split.npz", "features": "features.npz", "training": "training.json"}


def paper_plan(study: str) -> Plan:
    """Return a study's plan with its default settings."""
    declaration = studies.plan_module(study)
    return declaration.plan(declaration.Settings(), 0)


def heart_failure_windows() -> Segments:
    spec = paper_plan("heart_failure").datasets["windows"]
    assert isinstance(spec, Segments)
    return spec


def write_day_long_mirror(folder: Path) -> None:
    """Write a mirror with one day-long record per database, made by repeating ten simulated minutes."""
    for database, condition, rate in (("nsrdb", "healthy", 128), ("chfdb", "heart_failure", 250)):
        release = folder / "mirror" / database / "1.0.0"
        simulate.write_record(release, database, simulate.Record("day", condition, rate, PIECE_SECONDS), 0)
        signal, header = release / "day.dat", release / "day.hea"
        signal.write_bytes(signal.read_bytes() * (DAY_SECONDS // PIECE_SECONDS))
        # The record is one sample short of a day, because a round length would make the Fourier transform cheaper than
        # it is on real records.
        header.write_text(header.read_text().replace(f" {rate * PIECE_SECONDS}", f" {rate * DAY_SECONDS - 1}", 1))
        simulate.write_lists(release, ["day"])
    options = {"whole_files": True, "parallel": 1, "timeout": 1, "retries": 0}
    download(heart_failure_windows().sources, str(folder / "mirror"), folder / "cache", folder / "one.json", **options)


def segment_days(subjects: str, interpolation: str = "polyphase") -> None:
    """Cut day-long records into the heart-failure study's windows.

    Each class's one record is listed as this many subjects, which saves disk space but is read just as often.
    """
    manifest = read_json("one.json", "downloads")
    for source in manifest["sources"]:
        (record,) = source["records"]
        source["records"] = [record | {"subject": f"{record['subject']}-{n}"} for n in range(int(subjects))]
    write_json("many.json", "downloads", manifest)
    segment(heart_failure_windows().model_copy(update={"interpolation": interpolation}), "many.json", "dataset.npz")


def write_noise(name: str) -> None:
    """Write a dataset of random values with the size that `DATASET_SIZES` gives for `name`."""
    study, experiment, samples, shape = DATASET_SIZES[name]
    # A split that holds out a count of each class needs those classes.
    classes = list(dict(first_run(study, experiment).fit.split.test_counts) or "abc")
    rng, rows = np.random.default_rng(0), np.arange(samples)
    x = rng.integers(256, size=(samples, *shape), dtype=np.uint8)
    table = pd.DataFrame({"subject": [f"noise/{row % 45}" for row in rows], "label": np.resize(classes, samples)})
    table = table.assign(database="noise", record=table["subject"], lead="II", offset_s=0.0, rate=250.0)
    write_dataset("dataset.npz", x if len(shape) > 1 else x.astype(np.float32), table, {"classes": classes})


def first_run(study: str, experiment: str) -> Run:
    return paper_plan(study).runs_of(experiment, "paper")[0]


def train(study: str, experiment: str) -> None:
    """Run a whole training job with its largest batch size, for only a few steps. More would need no more memory."""
    from ecgrepro.models.training_job import fit_network

    fit = first_run(study, experiment).fit
    largest = max(fit.candidates, key=lambda training: training.batch_size)
    brief = largest.model_copy(update={"epochs": 1, "epoch_size": 3 * largest.batch_size})
    fit_network(fit.model_copy(update={"candidates": (brief,)}), "dataset.npz", FILES | {"predictions": "p.csv"}, "")


def head(study: str, experiment: str, name: str) -> None:
    """Fit one of an experiment's heads, with only the first point of its hyperparameter grid."""
    from ecgrepro.models.heads import fit_head

    spec = first_run(study, experiment).heads[name]
    spec = spec.model_copy(update={"grid": {key: values[:1] for key, values in spec.grid.items()}})
    fit_head(spec, "paper", FILES | {"dataset": "dataset.npz"}, {"predictions": "p.csv", "search": "search.json"})


def rows(folder: Path) -> Iterator[str]:
    """Run each job in a new process, and yield a Markdown table row with its peak memory in GB."""

    def measured(job: str, *call: object) -> str:
        return f"| {job} | {float(python(folder, __file__, *call).splitlines()[-1]):.1f} |"

    write_day_long_mirror(folder)
    for subjects in (15, 150):
        size = f"{2 * subjects} day-long records"
        yield measured(f"Segmenting heart_failure, {size}", "segment_days", subjects)
        yield measured(f"Training heart_failure, {size}", "train", "heart_failure", "cnn")
    yield measured(
        "Segmenting heart_failure by Fourier interpolation, 2 day-long records", "segment_days", 1, "fourier"
    )
    for name, (study, experiment, samples, _) in DATASET_SIZES.items():
        python(folder, __file__, "write_noise", name)
        yield measured(f"Training {name}, {samples:,} samples", "train", study, experiment)
    yield measured("scalogram's SVM on pixels", "head", *DATASET_SIZES["scalogram CNN"][:2], "svm_pixels")


if __name__ == "__main__":
    {job.__name__: job for job in (segment_days, write_noise, train, head)}[sys.argv[1]](*sys.argv[2:])
    # The peak is read from /proc, because in `getrusage` a child inherits its parent's peak.
    print(int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9)
