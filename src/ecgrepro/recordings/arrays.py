"""MATLAB and NumPy files. They state no units, and a rate only through a variable such as `fs`."""

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ecgrepro.errors import UserError
from ecgrepro.recordings.base import LEAD_NAME, Hints, Recording, choose_lead

RATE_NAMES = ("fs", "sampling_rate", "sample_rate", "srate")
TIME_NAMES = ("t", "tm", "time")
FEWEST_SAMPLES = 50
MOST_LEADS = 64
# These formats can only be read whole.
MOST_VALUES = 500_000_000


def _contents(path: Path) -> tuple[dict[str, tuple[int, ...]], Callable[[str], Any]]:
    """Each variable's shape, found without loading it, and a function that loads one."""
    if path.suffix.lower() == ".npy":
        return {"": np.load(path, mmap_mode="r").shape}, lambda _: np.load(path, mmap_mode="r")
    if path.suffix.lower() == ".mat":
        from scipy import io

        shapes = {name: () if kind in ("char", "cell", "struct") else shape for name, shape, kind in io.whosmat(path)}
        return shapes, lambda name: io.loadmat(path, variable_names=[name])[name]
    shapes = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                np.lib.format.read_magic(member)
                shapes[name.removesuffix(".npy")] = np.lib.format.read_array_header_1_0(member)[0]
    return shapes, lambda name: np.load(path)[name]


def _read(path: Path, hints: Hints) -> Recording:
    shapes, load = _contents(path)
    leads = [
        (name, row, min((*shape, 1)[:2]))
        for name, shape in shapes.items()
        if len(shape) in (1, 2) and max(shape) >= FEWEST_SAMPLES and name.lower() not in TIME_NAMES
        for row in range(min((*shape, 1)[:2]))
        if row < MOST_LEADS
    ]
    if not leads:
        raise UserError(f"{path} holds no vector or matrix of samples. Save the ECG as a plain numeric variable.")
    names = [name if rows == 1 else f"{name} lead {row + 1}".strip() for name, row, rows in leads]
    if hints.lead is None and (
        closed := [name for name, shape in shapes.items() if not shape and LEAD_NAME.search(name)]
    ):
        raise UserError(f"{path}: {closed[0]} is not a plain vector. Save the ECG as one, or name another with --lead.")
    index, notes = choose_lead(path, names, hints.lead)
    notes = notes or [f"variable {names[index]} read"] * (len(shapes) > 1)
    (name, row, _), whole = leads[index], path.suffix.lower() != ".npy"
    if whole and np.prod(shapes[name], dtype=float) > MOST_VALUES:
        raise UserError(
            f"{path} claims more than {MOST_VALUES:,} values. Save it as .npy or WFDB, which are read in pieces."
        )

    def lead() -> np.ndarray:
        array = np.atleast_2d(load(name))
        if array.dtype.kind not in "fiu":
            raise ValueError("its samples are not real numbers")
        return (array if array.shape[0] <= array.shape[1] else array.T)[row]

    samples = lead()
    rates = [key for key, shape in shapes.items() if key.lower() in RATE_NAMES and np.prod(shape) == 1]
    rate = float(np.ravel(load(rates[0]))[0]) if rates else 0
    # An .npy file is mapped anew for each piece, so that earlier pieces leave memory.
    return Recording(rate, len(samples), None, lambda start, end: (samples if whole else lead())[start:end], notes)


def read(path: Path, hints: Hints) -> Recording:
    try:
        return _read(path, hints)
    except NotImplementedError as error:
        raise UserError(f"{path} is a MATLAB 7.3 file. Save it again with `save -v7`.") from error
    except (UserError, PermissionError):
        raise
    except Exception as error:  # the parsers fail in many ways on a cut file
        raise UserError(f"{path} is damaged, or is not a {path.suffix} file ({error}). Save it again.") from error
