"""Starting the worker process that does a job's work, with TensorFlow imported only once for a whole local run.

A server imports it, and runs each job's script in a fork of itself. It never computes, so every fork starts as a new
process would. Where there is no server, or it does not take the job on, the job forks a worker of its own.
"""

import gc
import inspect
import json
import os
import runpy
import shutil
import signal
import socket
import socketserver
import subprocess
import sys
import traceback
import zlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from ecgrepro.runner.context import Context
from ecgrepro.runner.supervision import fork_and_supervise, is_running

# No module of ours is preloaded, so that each job reads our code as it is when the job starts.
PRELOADED = (
    "tensorflow keras pandas scipy.signal scipy.stats sklearn.ensemble sklearn.model_selection sklearn.svm wfdb "
    "matplotlib.figure matplotlib.backends.backend_agg pydantic.main pydantic.fields pydantic.functional_validators "
    "jinja2 yaml snakemake.logging snakemake.iocontainers filelock tqdm narwhals.stable.v2 PIL.JpegImagePlugin "
    "ai_edge_litert.interpreter ai_edge_litert.schema_py_generated"
)
READ_AT_IMPORT = ("TF_", "OMP_", "ONEDNN_", "KERAS_")
FORKED = "ECGREPRO_FORKED"
OWNER = "owner"  # the file that holds the id of the run's own process
TAKEN = b"+"


def _start_server(address: str) -> None:
    """Start a server at this address, unless another job has. Jobs queue at the socket until the server is ready."""
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(socket.SOMAXCONN)
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            pass_fds=[listener.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )


def _owner(scratch: Path) -> int:
    """Return the process id of the Snakemake run that owns this scratch folder."""
    return int((scratch / OWNER).read_text())


def _run_on_server(scratch: Path) -> int | None:
    """Have the server run this process's script. Return its exit status, or None if the server did not take it on."""
    # Libraries read these at import, so jobs that differ in them need servers of their own.
    read_at_import = sorted(item for item in os.environ.items() if item[0].startswith(READ_AT_IMPORT))
    address = str(scratch / f"server{zlib.crc32(repr(read_at_import).encode())}")
    _start_server(address)
    request = {"script": sys.argv[0], "folder": str(Path.cwd()), "environment": dict(os.environ), "pid": os.getpid()}
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(address)
            socket.send_fds(server, [TAKEN], [1, 2])
            server.sendall(json.dumps(request).encode() + b"\n")
            if server.recv(1) != TAKEN:
                return None
        except OSError:
            return None
        status = server.recv(2, socket.MSG_WAITALL)
    return int.from_bytes(status, signed=True) if status else -signal.SIGKILL


def run_in_worker(context: Context) -> int | None:
    """Return None in the process that is to do the job's work. In any other, wait and return that one's exit status."""
    if sys.platform != "linux" or FORKED in os.environ:
        return None
    if not context.scratch:
        return fork_and_supervise(watched=[])
    status = None if context.gpus else _run_on_server(Path(context.scratch))
    return fork_and_supervise(watched=[_owner(Path(context.scratch))]) if status is None else status


def _run_script(script: str) -> int:
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        return 1 if isinstance(stop.code, str) else int(stop.code or 0)
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


class _Fork(socketserver.BaseRequestHandler):
    """Runs one job's script in a fork of the server, with that job's folder, environment and output streams."""

    def handle(self) -> None:
        for target, descriptor in enumerate(socket.recv_fds(self.request, 1, 2)[1], 1):
            os.dup2(descriptor, target)
            os.close(descriptor)
        request = json.loads(self.request.makefile("rb").readline())
        os.chdir(request["folder"])
        os.environ.clear()
        os.environ.update(request["environment"] | {FORKED: "1"})
        self.request.sendall(TAKEN)
        scratch = Path(self.request.getsockname()).parent
        if (status := fork_and_supervise(watched=[request["pid"], _owner(scratch)])) is not None:
            self.request.sendall(status.to_bytes(2, signed=True))
            return
        self.request.close()
        status = _run_script(request["script"])
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status % 256)


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    max_children = sys.maxsize  # Snakemake decides how many run
    timeout = 0.5


def _fill_library_caches() -> None:
    """Do once the slow first-use work that each job would otherwise repeat."""
    import_module("pydantic").create_model("Empty")  # searches every installed package for plugins
    inspect.getmodule(inspect.currentframe())  # resolves the path of every module, as reading settings' docstrings does


def _serve(descriptor: int) -> None:
    """Import the heavy libraries, and then serve jobs on this listening socket until the run ends."""
    listener = socket.socket(fileno=descriptor)
    scratch = Path(listener.getsockname()).parent
    gc.disable()
    for name in PRELOADED.split():
        import_module(name)
    _fill_library_caches()
    gc.freeze()
    gc.enable()
    server = _Server("", _Fork, bind_and_activate=False)
    server.socket = listener
    with suppress(FileNotFoundError):  # a run that ends removes the folder, and one that is killed does not
        while is_running(_owner(scratch)):
            server.handle_request()
            server.collect_children()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
