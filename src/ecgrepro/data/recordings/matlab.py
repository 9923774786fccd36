"""Listing the variables of a MATLAB file, including those in structs and cells, under names such as `ECG.data`."""

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.base import MOST_UNPACKED_BYTES

HEADER_BYTES, COMPRESSED = 128, 15
DEEPEST, MOST_MEMBERS = 6, 200


class Variable(NamedTuple):
    """A variable's name and shape, and a function that loads its value."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any]


def _nested_variables(name: str, value: Any, depth: int = 0) -> Iterator[Variable]:
    """Yield the arrays, numbers and strings in a loaded value, descending into structs and cells."""
    if depth < DEEPEST and isinstance(value, dict):
        for key, member in list(value.items())[:MOST_MEMBERS]:
            yield from _nested_variables(f"{name}.{key}", member, depth + 1)
    elif depth < DEEPEST and (isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.kind == "O")):
        for number, member in enumerate(value[:MOST_MEMBERS], 1):
            yield from _nested_variables(f"{name}{{{number}}}", member, depth + 1)
    elif isinstance(value, int | float | str | np.ndarray):
        yield Variable(name, np.shape(value), lambda: value)


def _check_unpacked_size(path: Path) -> None:
    """Raise an error if the file's compressed variables unpack to more than the limit.

    Each compressed variable begins with its unpacked size, and scipy unpacks no more than that.
    """
    with path.open("rb") as file:
        order, total = "<" if file.read(HEADER_BYTES).endswith(b"IM") else ">", 0
        while len(tag := file.read(8)) == 8:
            (kind, size), start = struct.unpack(f"{order}II", tag), file.tell()
            if kind == COMPRESSED:
                total += struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(4096), 8))[1]
            file.seek(start + size)
    if total > MOST_UNPACKED_BYTES:
        raise UserError(f"{path} unpacks to more than {MOST_UNPACKED_BYTES / 1e9:g} GB, the limit. Save the ECG alone.")


def _hdf5_variables(path: Path) -> list[Variable]:
    """List the variables of a version 7.3 file, which is HDF5, without loading them."""
    import h5py

    def load(place: str) -> Any:
        with h5py.File(path) as file:
            values, kind = file[place][()].T, file[place].attrs.get("MATLAB_class")
        return "".join(map(chr, values.ravel()[:100])) if kind == b"char" else values

    def walk(name: str, node: Any, depth: int) -> Iterator[Variable]:
        """Yield the variables under an HDF5 node, descending into structs and cells."""
        if depth < DEEPEST and isinstance(node, h5py.Group):
            for key in list(node)[:MOST_MEMBERS]:
                # Only hard links are followed, since any other link could lead to another file.
                if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from walk(f"{name}.{key}".lstrip("."), node[key], depth + 1)
        elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return
        elif node.dtype == h5py.ref_dtype:
            if depth < DEEPEST and node.size <= MOST_MEMBERS:
                for number, reference in enumerate(node[()].ravel(), 1):
                    yield from walk(f"{name}{{{number}}}", node.file[reference], depth + 1)
        elif node.attrs.get("MATLAB_class") != b"char":
            yield Variable(name, node.shape[::-1], partial(load, node.name))
        elif node.size < 100:
            yield Variable(name, (), partial(load, node.name))

    with h5py.File(path) as file:
        return [one for one, _ in zip(walk("", file, 0), range(50 * MOST_MEMBERS), strict=False)]


def variables(path: Path) -> list[Variable]:
    """List the variables of a MATLAB file of any version."""
    from scipy import io

    version = io.matlab.matfile_version(path)[0]
    if version == 2:
        return _hdf5_variables(path)
    if version == 1:
        _check_unpacked_size(path)

    # `whosmat` would avoid loading the file, but it fails if the file holds a string, a datetime or a table.
    loaded = io.loadmat(path, simplify_cells=True)
    names = [
        name for name, value in loaded.items() if name[:2] != "__" and not isinstance(value, io.matlab.MatlabOpaque)
    ]
    return [variable for name in names[:MOST_MEMBERS] for variable in _nested_variables(name, loaded[name])]
