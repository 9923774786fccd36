"""The image stage, which turns windows into time-frequency images, and the export of such images as PNG files."""

import re
from pathlib import Path

import numpy as np
from PIL import Image

from ecgrepro.core.destinations import replacing_folder
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.store import spool
from ecgrepro.data.datasets.dataset import Dataset, write_dataset
from ecgrepro.signals.timefrequency import render, through_jpeg
from ecgrepro.specs import Images

BATCH = 32


def draw_images(spec: Images, segments_path: PathLike, output: PathLike) -> None:
    """Write a dataset with a scalogram or spectrogram of each window in the dataset at `segments_path`."""
    segments = Dataset.open(segments_path)
    with spool(output, (spec.size, spec.size, 3), np.uint8) as x:
        for start in range(0, len(segments.x), BATCH):
            images = render(segments.x[start : start + BATCH], spec.transform, spec.size, spec.stft_window)
            x.append(np.stack([through_jpeg(image) for image in images]))
        steps = f"{segments.meta['preprocessing']}; {spec.transform} image, {spec.size} pixels a side, RGB 0 to 255"
        write_dataset(
            output,
            x,
            segments.table,
            segments.meta | {"preprocessing": steps, "image": spec.model_dump(exclude={"of"})},
        )


def write_folders(image_set: PathLike, folder: Path) -> int:
    """Write each image of a dataset as a PNG file, in one subfolder for each class, and return how many there are."""
    dataset = Dataset.open(image_set)
    if dataset.x.ndim != 4:
        raise UserError(f"{image_set} holds signal windows, not images. Pick a file from an `images` folder.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UserError(f"{folder} already exists and is not an empty folder. Name a new one.")
    with replacing_folder(folder) as scratch:
        for row, image in zip(dataset.table.itertuples(), dataset.x, strict=True):
            parts = (row.label, f"{row.Index:04}_{row.database}_{row.record}_{row.lead}")
            label, name = (re.sub(r"[^\w-]", "_", part) for part in parts)
            (scratch / label).mkdir(parents=True, exist_ok=True)
            Image.fromarray(image).save(scratch / label / f"{name}.png")
    return len(dataset.x)
