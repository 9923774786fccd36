"""What TensorFlow Lite Micro needs in order to run a file: which operations to register, and how much memory."""

import multiprocessing
import os
import platform
from bisect import bisect_left
from typing import Any

from ai_edge_litert import schema_py_generated as schema

OPERATIONS = {code: name for name, code in vars(schema.BuiltinOperator).items() if name.isupper()}
ALIGNMENT = 16
LARGEST_ARENA = 2**26


def operations(content: bytes) -> list[str]:
    codes = schema.ModelT.InitFromPackedBuf(content, 0).operatorCodes
    return sorted({OPERATIONS[max(code.builtinCode, code.deprecatedBuiltinCode)] for code in codes})


def arena_bytes(content: bytes) -> int | None:
    """The least that Micro's interpreter accepts. None where it has no build, or lacks one of the operations."""
    try:
        from tflite_micro.python.tflite_micro.runtime import Interpreter
    except ImportError:
        return None

    def load(size: int) -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # it complains of each arena that is too small
        Interpreter.from_bytes(content, arena_size=size)

    def fits(size: int) -> bool:
        """In a process of its own, since an arena that is too small can crash the interpreter."""
        trial = multiprocessing.get_context("fork").Process(target=load, args=(size,))
        trial.start()
        trial.join()
        return trial.exitcode == 0

    sizes = range(ALIGNMENT, LARGEST_ARENA, ALIGNMENT)
    return sizes[bisect_left(sizes, True, key=fits)] if fits(sizes[-1]) else None


def needs(content: bytes) -> dict[str, Any]:
    arena = arena_bytes(content)
    return {"operations": operations(content), "arena_bytes": arena, "arena_measured_on": arena and platform.machine()}
