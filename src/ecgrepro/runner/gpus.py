"""Assignment of one GPU to each job of a local run. On a cluster, SLURM does this."""

import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

from ecgrepro.core import machine

VISIBLE = "CUDA_VISIBLE_DEVICES"


def usable(asked_for: bool) -> list[str]:
    """Return the identifiers of the GPUs that jobs may use.

    Unless GPUs were `asked_for`, the list is empty with TensorFlow's CPU build, whose jobs would otherwise queue for a
    device that they never use.
    """
    if not asked_for and "tensorflow" not in machine.versions():
        return []
    try:
        command = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
        present = subprocess.run(command, capture_output=True, text=True, check=True, timeout=30).stdout.split()
    except (OSError, subprocess.SubprocessError):
        return []
    allowed = os.environ[VISIBLE].split(",") if VISIBLE in os.environ else present
    return [name for name in allowed if name not in ("", "-1")][: len(present)]


@contextmanager
def reserve_gpu(gpus: Sequence[str], scratch: Path) -> Iterator[None]:
    """Wait for a GPU that no other job holds, and make it the only one that TensorFlow can see.

    The lock is released when the process ends, however it ends.
    """
    from filelock import FileLock, Timeout

    for index, name in cycle(enumerate(gpus)):
        try:
            held = FileLock(scratch / f"gpu{index}.lock").acquire(timeout=0.2)
        except Timeout:
            continue
        with held:
            os.environ[VISIBLE] = name
            yield
        return
