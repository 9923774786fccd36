from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from ecgrepro import studies
from ecgrepro.core.store import read_json
from ecgrepro.data.datasets.dataset import Dataset, write_dataset
from ecgrepro.data.datasets.segment import segment
from ecgrepro.data.physionet.download import download

ROOT = Path(__file__).parents[1]


def paper(study):
    return yaml.safe_load((studies.FOLDER / study / "paper.yaml").read_text())


def plan_of(study, **settings):
    declaration = studies.plan_module(study)
    return declaration.plan(declaration.Settings(**settings), 0)


def fetch(sources, mirror, folder, **options):
    options = {"whole_files": True, "parallel": 2, "timeout": 2, "retries": 2} | options
    download(sources, str(mirror), folder / "cache", folder / "manifest.json", **options)
    return read_json(folder / "manifest.json", "downloads")


def segments(spec, mirror, folder):
    fetch(spec.sources, mirror, folder)
    segment(spec, folder / "manifest.json", folder / "segments.npz")
    return Dataset.open(folder / "segments.npz")


def cohort(subjects_by_class, windows=6):
    rows = [
        ("db", f"db/{label}{subject}", f"{label}{subject}", "II", float(offset), 250.0, label)
        for label, count in subjects_by_class.items()
        for subject in range(count)
        for offset in range(windows)
    ]
    return pd.DataFrame(rows, columns=["database", "subject", "record", "lead", "offset_s", "rate", "label"])


def tones(path, length=500, classes=("low", "high"), windows=20):
    """A dataset that any network can learn: each class is a noisy sine of its own frequency."""
    table, rng = cohort(dict.fromkeys(classes, 5), windows), np.random.default_rng(0)
    cycles = 6 * (1 + 2 * pd.Index(classes).get_indexer(table["label"]))[:, None]
    x = np.sin(2 * np.pi * (cycles * np.arange(length) / length + rng.random((len(table), 1))))
    meta = {
        "classes": list(classes),
        "rate": 250,
        "length": length,
        "placing": "consecutive",
        "preprocessing": "none",
        "prepare": "zscore",
    }
    write_dataset(path, (x + rng.normal(0, 0.3, x.shape)).astype("f4"), table, meta | {"simulated": True})
    return Dataset.open(path)
