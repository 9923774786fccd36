"""The sets of the paper's Table 14: PTB, and any folder of pictures."""

import os
from collections.abc import Iterator
from pathlib import Path

from ecgrepro.core.files import short_digest
from ecgrepro.specs import HEALTHY, Custom, DatasetSpec, Images, Run, Source, Split
from ecgrepro.studies.scalogram.fits import random_splits, run_of, subject_folds
from ecgrepro.studies.scalogram.settings import Settings

PTB_CLASSES = (HEALTHY, "infarction")


def _listing(folder: Path) -> str:
    """By size and date, since hashing 60,000 files at every call is slow. A false alarm only reads them again."""
    found = []
    for place, _, names in os.walk(folder, followlinks=True):
        files = [(name, path.stat()) for name in names if (path := Path(place, name)).exists()]
        found += [(place, name, status.st_size, status.st_mtime_ns) for name, status in files]
    return short_digest(sorted(found))


def datasets(settings: Settings, windows: DatasetSpec, seed: int) -> dict[str, DatasetSpec]:
    found: dict[str, DatasetSpec] = {}
    if settings.ptb:
        sources = tuple(
            Source(database="ptbdb", diagnosis=name, label=name, records=settings.ptb_records, seed=seed)
            for name in PTB_CLASSES
        )
        found["ptb_windows"] = windows.model_copy(update={"sources": sources, "classes": PTB_CLASSES})
        found["ptb"] = Images(of="ptb_windows", transform="amor", size=settings.side.image_size)
    for name, folder in settings.image_folders.items():
        options = {"folder": str(folder), "listing": _listing(folder), "seed": seed}
        options |= {"size": settings.folder_image_size, "most": settings.folder_images}
        found[f"folder_{name}"] = Custom(maker="ecgrepro.data.datasets.image_folder:read_folder", options=options)
    return found


def runs(settings: Settings, seed: int) -> Iterator[Run]:
    if settings.ptb:
        yield run_of(settings, "ptb", "cnn", "80_20", random_splits(1, 0.2, seed)[0])
        yield from (run_of(settings, "ptb", "cnn", "subjects", split) for split in subject_folds(settings, seed))
    parts = Split(method="fixed_records", train_records=("train",), test_records=("test",), seed=seed)
    yield from (run_of(settings, f"folder_{name}", "cnn", "80_20", parts) for name in settings.image_folders)
