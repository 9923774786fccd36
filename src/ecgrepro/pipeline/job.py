"""What every workflow script runs inside."""

import gc
import os
import resource
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ecgrepro.errors import UserError, explain


@contextmanager
def job(snakemake: Any, show_progress: bool = False) -> Iterator[None]:
    """Send output to the rule's log, and turn a problem that the user can mend into a message on the terminal."""
    terminal, started = os.fdopen(os.dup(2), "w"), time.monotonic()
    # TensorFlow's import makes a million objects that live to the end. Searching them for garbage, again and again
    # and once more at exit, would nearly double the time that a job takes to start and stop.
    gc.set_threshold(200_000)
    try:
        # By descriptor, since TensorFlow writes from C++. Scripts import their stage inside this block for that reason.
        log = os.open(Path(snakemake.log[0]), os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        for descriptor in (1,) if show_progress else (1, 2):
            os.dup2(log, descriptor)
        yield
        # What profiles/slurm is sized from.
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(f"Finished in {time.monotonic() - started:.0f} s, with at most {peak_mb:.0f} MB in memory.", flush=True)
        gc.freeze()
    except Exception as error:
        mendable = isinstance(error, UserError | OSError)
        message = f"\nerror: {explain(error)}\n" if isinstance(error, UserError | OSError) else traceback.format_exc()
        print(message, file=terminal, flush=True)
        with suppress(OSError):
            os.write(1, message.encode())
        sys.exit(1 if mendable else 70)
