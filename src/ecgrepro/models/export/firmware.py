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
    """Return the sorted names of the operations that a .tflite file uses."""
    codes = schema.ModelT.InitFromPackedBuf(content, 0).operatorCodes
    return sorted({OPERATIONS[max(code.builtinCode, code.deprecatedBuiltinCode)] for code in codes})


def arena_bytes(content: bytes) -> int | None:
    """Return the size of the smallest tensor arena that TensorFlow Lite Micro's interpreter accepts.

    Return None if the interpreter has no build for this platform, or lacks one of the file's operations.
    """
    try:
        from tflite_micro.python.tflite_micro.runtime import Interpreter
    except ImportError:
        return None

    def load(size: int) -> None:
        # The interpreter prints an error for each arena that is too small.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        Interpreter.from_bytes(content, arena_size=size)

    def fits(size: int) -> bool:
        """Try an arena size in a separate process, since one that is too small can crash the interpreter."""
        trial = multiprocessing.get_context("fork").Process(target=load, args=(size,))
        trial.start()
        trial.join()
        return trial.exitcode == 0

    sizes = range(ALIGNMENT, LARGEST_ARENA, ALIGNMENT)
    return sizes[bisect_left(sizes, True, key=fits)] if fits(sizes[-1]) else None


def requirements(content: bytes) -> dict[str, Any]:
    """Return the file's operations and arena size, for the model card."""
    arena = arena_bytes(content)
    return {"operations": operations(content), "arena_bytes": arena, "arena_measured_on": arena and platform.machine()}
