"""Running a job in a child process, so that its end is always seen and it leaves no process behind. Linux only."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Collection, Sequence
from contextlib import suppress

import psutil

# These are options of prctl(2), which Python's standard library does not wrap.
PR_SET_PDEATHSIG = 1
PR_SET_CHILD_SUBREAPER = 36
POLL_SECONDS = 0.25


def is_running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _kill_when_one_ends(worker: psutil.Process, watched: Sequence[int]) -> None:
    """Wait until any of the `watched` processes ends, and then kill the worker."""
    while all(map(is_running, watched)):
        time.sleep(POLL_SECONDS)
    with suppress(psutil.NoSuchProcess):
        worker.kill()


def _kill_descendants(spared: Collection[psutil.Process]) -> None:
    # Each killed child hands its own children to this process, so go on until none is left.
    while children := [child for child in psutil.Process().children() if child not in spared]:
        for child in children:
            child.kill()
            os.waitpid(child.pid, 0)


def fork_and_supervise(watched: Sequence[int]) -> int | None:
    """Fork, and return None in the child, which goes on to do the work.

    The parent waits for the child, kills every process that the child started, and returns the child's exit status,
    which is negative for a signal. It kills the child if one of the `watched` processes ends first.
    """
    prctl = ctypes.CDLL(None).prctl
    prctl(PR_SET_CHILD_SUBREAPER, 1)
    earlier_children = psutil.Process().children()
    sys.stdout.flush()
    sys.stderr.flush()
    if not (pid := os.fork()):
        prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
        return None
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda number, _: sys.exit(128 + number))  # Exiting runs the `finally` below.
    try:
        threading.Thread(target=_kill_when_one_ends, args=(psutil.Process(pid), watched), daemon=True).start()
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    finally:
        _kill_descendants(spared=earlier_children)
