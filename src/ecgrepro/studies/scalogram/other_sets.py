"""Declares the further datasets of the paper's Table 14: PTB, and any folders of images that the user names."""

import os
from collections.abc import Iterator
from pathlib import Path

from ecgrepro.core.files import short_digest
from ecgrepro.specs import HEALTHY, Custom, DatasetSpec, Images, Run, Source, Split
from ecgrepro.studies.scalogram.fits import random_splits, run_of, subject_folds
from ecgrepro.studies.scalogram.settings import Settings

PTB_CLASSES = (HEALTHY, "infarction")


def _folder_digest(folder: Path) -> str:
    """Return a digest of the names, sizes and modification times of the files in a folder.

    Hashing the contents of 60,000 files at every call would be slow. A needless change only reads the folder again.
    """
    entries = []
    for directory, _, names in os.walk(folder, followlinks=True):
        files = [(name, path.stat()) for name in names if (path := Path(directory, name)).exists()]
        entries += [(directory, name, status.st_size, status.st_mtime_ns) for name, status in files]
    return short_digest(sorted(entries))


def datasets(settings: Settings, windows: DatasetSpec, seed: int) -> dict[str, DatasetSpec]:
    """Return the specs of PTB's windows and images, if wanted, and of each image folder. PTB is cut like `windows`."""
    specs: dict[str, DatasetSpec] = {}
    if settings.ptb:
        sources = tuple(
            Source(database="ptbdb", diagnosis=name, label=name, records=settings.ptb_records, seed=seed)
            for name in PTB_CLASSES
        )
        specs["ptb_windows"] = windows.model_copy(update={"sources": sources, "classes": PTB_CLASSES})
        specs["ptb"] = Images(of="ptb_windows", transform="amor", size=settings.side.image_size)
    for name, folder in settings.image_folders.items():
        options = {"folder": str(folder), "listing": _folder_digest(folder), "seed": seed}
        options |= {"size": settings.folder_image_size, "most": settings.folder_images}
        specs[f"folder_{name}"] = Custom(maker="ecgrepro.data.datasets.image_folder:read_folder", options=options)
    return specs


def runs(settings: Settings, seed: int) -> Iterator[Run]:
    """Yield the CNN's runs on PTB, under both protocols, and on each image folder."""
    if settings.ptb:
        yield run_of(settings, "ptb", "cnn", "80_20", random_splits(1, 0.2, seed)[0])
        yield from (run_of(settings, "ptb", "cnn", "subjects", split) for split in subject_folds(settings, seed))
    parts = Split(method="fixed_records", train_records=("train",), test_records=("test",), seed=seed)
    yield from (run_of(settings, f"folder_{name}", "cnn", "80_20", parts) for name in settings.image_folders)
