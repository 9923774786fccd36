"""Making a dataset from a folder of images, with one subfolder for each class, directly or under train/ and test/."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageOps

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.store import spool
from ecgrepro.data.datasets.dataset import COLUMNS, write_dataset
from ecgrepro.specs import Custom

PARTS = ("train", "test")
SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".gif")
TEST_SHARE = 0.2
LAYOUT = "Give it one subfolder of pictures for each class, directly or under both train/ and test/."


def _by_class(folder: Path) -> dict[str, list[Path]]:
    """Return the images at any depth under each of the folder's subfolders, keyed by the subfolder's name."""
    found: dict[str, list[Path]] = {}
    for place, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        pictures = [Path(place, name) for name in names if name.lower().endswith(SUFFIXES) and name[0] != "."]
        if pictures and (inside := Path(place).relative_to(folder).parts):
            found.setdefault(inside[0], []).extend(pictures)
    return {name: sorted(found[name]) for name in sorted(found)}


def _parts(folder: Path, rng: np.random.Generator) -> dict[str, dict[str, list[Path]]]:
    """Return the files of each class in the training and test parts.

    The files are in a seeded random order, so that the first few are a fair sample.
    """

    def shuffled(place: Path) -> dict[str, list[Path]]:
        return {
            name: [files[index] for index in rng.permutation(len(files))] for name, files in _by_class(place).items()
        }

    if all((folder / part).is_dir() for part in PARTS):
        train, test = (shuffled(folder / part) for part in PARTS)
    else:
        everything = shuffled(folder)
        held = {name: max(1, round(TEST_SHARE * len(files))) for name, files in everything.items()}
        train = {name: files[held[name] :] for name, files in everything.items() if len(files) > 1}
        test = {name: files[: held[name]] for name, files in everything.items()}
    if len(train) < 2 or not test:
        raise UserError(f"{folder} does not hold two classes with pictures to train and to test on. {LAYOUT}")
    if untrained := sorted(set(test) - set(train)):
        raise UserError(f"{folder} has no picture of the class {untrained[0]} to train on. Add some, or remove it.")
    return {"train": train, "test": test}


def _read(path: Path, size: int, formats: Counter[str]) -> np.ndarray:
    """Return an image as `size` × `size` RGB pixels, and count its file format in `formats`."""
    try:
        with Image.open(path) as opened:
            formats[str(opened.format)] += 1
            image = ImageOps.exif_transpose(opened)
            # Scanners write integer or float images, which Pillow would clip at 255.
            if image.mode.startswith(("I", "F")):
                values = np.asarray(image, np.float32)
                image = Image.fromarray((255 * (values - values.min()) / (np.ptp(values) or 1)).astype(np.uint8))
            return np.asarray(image.convert("RGB").resize((size, size), Image.Resampling.BICUBIC))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise UserError(f"{path} is not a readable picture ({error}). Replace or remove it.") from error


def read_folder(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Write a dataset of the images in the option `folder`.

    An image's `record` is its part, "train" or "test". Its patient is unknown, so each image counts as a subject.
    """
    folder, size, most = Path(spec.options["folder"]), spec.options["size"], spec.options["most"]
    parts, rows, formats = _parts(folder, np.random.default_rng(spec.options["seed"])), [], Counter[str]()
    with spool(output, (size, size, 3), np.uint8) as x:
        for part, classes in parts.items():
            for label, paths in classes.items():
                for path in paths[:most]:
                    x.append(_read(path, size, formats)[None])
                    rows.append(("pictures", path.relative_to(folder).as_posix(), part, "", 0.0, 0.0, label))
        meta = {"classes": list(parts["train"]), "missing_classes": [], "coverage": [], "simulated": False}
        write_dataset(output, x, pd.DataFrame(rows, columns=list(COLUMNS)), meta | {"formats": formats})
