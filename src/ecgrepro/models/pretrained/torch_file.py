"""A reader for the float tensors in a `torch.save` file. It avoids PyTorch, which would add gigabytes to the install.

Such a file is a pickle, and a pickle can call any function. Only the few that a dictionary of tensors needs are
allowed, and each is replaced by a stand-in that returns plain data.
"""

import io
import pickle
import zipfile
from collections import OrderedDict
from pathlib import Path
from typing import IO, Any

import numpy as np

LEGACY_PREAMBLES = 3  # a magic number, a version and a description of the machine


class _Unpickler(pickle.Unpickler):
    """An unpickler that loads each tensor as (storage key, offset, shape, strides), and refuses any other object."""

    def find_class(self, module: str, name: str) -> Any:
        allowed = {
            "collections.OrderedDict": OrderedDict,
            "torch.FloatStorage": "float32",
            "torch._utils._rebuild_tensor": lambda *layout: layout[:4],
            "torch._utils._rebuild_tensor_v2": lambda *layout: layout[:4],
            "torch._utils._rebuild_parameter": lambda tensor, *_: tensor,
        }
        if f"{module}.{name}" not in allowed:
            raise ValueError(f"it calls {module}.{name}, where only float tensors are allowed")
        return allowed[f"{module}.{name}"]

    def persistent_load(self, storage: Any) -> str:
        return storage[2]  # the storage's key


def _from_zip(path: Path) -> tuple[Any, dict[str, bytes]]:
    """Return the tensors' layouts, and the bytes of each storage, from PyTorch's zip format."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > 2 * path.stat().st_size:
            raise ValueError("it is compressed, which PyTorch's files are not")
        members = {name.rpartition("/")[2]: archive.read(name) for name in archive.namelist()}
    return _Unpickler(io.BytesIO(members["data.pkl"])).load(), members


def _from_legacy(file: IO[bytes]) -> tuple[Any, dict[str, bytes]]:
    """Return the tensors' layouts, and the bytes of each storage, from PyTorch's older format."""
    *_, tensors, keys = (_Unpickler(file).load() for _ in range(LEGACY_PREAMBLES + 2))
    return tensors, {key: file.read(4 * int.from_bytes(file.read(8), "little")) for key in keys}


def read_tensors(path: Path) -> dict[str, np.ndarray]:
    """Return the float32 tensors in a `torch.save` file, by name."""
    with path.open("rb") as file:
        tensors, storages = _from_zip(path) if file.peek(2).startswith(b"PK") else _from_legacy(file)
    # NumPy refuses a shape or stride that reaches beyond its buffer.
    return {
        name: np.ndarray(shape, "<f4", storages[key], 4 * offset, [4 * step for step in strides])
        for name, (key, offset, shape, strides) in tensors.items()
    }
