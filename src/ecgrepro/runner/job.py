"""The context manager in which every workflow script runs, for its log, its error messages and the result cache."""

import gc
import os
import resource
import signal
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, TextIO

from ecgrepro import models  # noqa: F401  (chooses Keras's backend, before anything can import it)
from ecgrepro.core.errors import UserError, explain
from ecgrepro.core.layout import OWN_CODE, is_users_code
from ecgrepro.runner.context import Context
from ecgrepro.runner.forking import run_in_worker
from ecgrepro.runner.logs import failure_in


def _code_changed_since(moment: float) -> bool:
    """Return whether a loaded module was edited after `moment`, so that the job's fingerprint may be of other code."""
    files = {name: getattr(module, "__file__", None) for name, module in sys.modules.copy().items()}
    here = str(Path.cwd())
    return any(
        Path(file).stat().st_ctime > moment
        for name, file in files.items()
        if file and (name.startswith("ecgrepro") or (file.startswith(here) and is_users_code(Path(file))))
    )


def _describe_error(error: BaseException) -> str:
    """Return the text for the log. An error in the user's own code comes with the traceback from there on."""
    frames = error.__traceback__
    while frames and not is_users_code(Path(frames.tb_frame.f_code.co_filename)):
        frames = frames.tb_next
    if not isinstance(error, UserError) and (frames or isinstance(error, SyntaxError)):
        summary = "called sys.exit before the job had finished" if isinstance(error, SystemExit) else "failed"
        return f"\nerror: Your code {summary}.\n" + "".join(traceback.format_exception(type(error), error, frames))
    return f"\nerror: {explain(error)}\n" if isinstance(error, UserError | OSError) else traceback.format_exc()


def _describe_silent_end(status: int) -> str:
    if status == -signal.SIGKILL:
        return "The job was killed, most likely for want of memory. Run the same command with fewer --cores."
    if status < 0:
        return f"The job was ended by the signal {-status} ({signal.strsignal(-status)})."
    return f"The job's process exited with status {status} before it had finished. Look for a call of os._exit."


def _fail(message: str, log: int, terminal: TextIO | None, status: int = 1) -> NoReturn:
    with suppress(OSError):
        sys.stdout.flush()
        if terminal:
            print(message, file=terminal, flush=True)
    with suppress(OSError):
        os.write(log, message.encode())
    os._exit(status)


def _all_exist(paths: Sequence[str]) -> bool:
    return all(Path(path).exists() for path in paths)


@contextmanager
def _tracking(snakemake: Any, context: Context, reuse: bool) -> Iterator[None]:
    """Record which of the user's files the job runs, and with `reuse`, take or keep its result for reuse."""
    params = dict(snakemake.params.items())
    recorder = None
    if imports := params.pop("imports", None):
        from ecgrepro.runner.user_imports import ImportRecorder

        recorder = ImportRecorder(**imports)
    if not (reuse and context.reuse_bytes and len(snakemake.output.keys()) == len(snakemake.output)):
        yield
        return
    from ecgrepro.runner.result_cache import ResultCache, cache_key, write_receipt

    result_cache = ResultCache(context.reuse_bytes)
    outputs = dict(snakemake.output.items())
    # The data check only puts jobs in order, and a kept result has its own list of the user's files.
    inputs = [path for path in snakemake.input if path != snakemake.input.get("data_check")]
    key = cache_key(snakemake.rule, [value for value in snakemake.params if value is not imports], inputs)
    if snakemake.rule not in context.forced_rules and (files := result_cache.restore(key, outputs)) is not None:
        if recorder:
            recorder.add(files)
        write_receipt(key, outputs, files)
        print("Reused an earlier result of the same inputs, spec and code. --forcerun would make it anew.", flush=True)
        sys.exit(0)
    yield
    if not _code_changed_since(context.started):
        files = recorder.files if recorder else {}
        result_cache.keep(key, outputs, files)
        write_receipt(key, outputs, files)


def _print_cost(started: float) -> None:
    """Print what `runner.resources` and costs.yaml are sized from. Snakemake's `benchmark:` cannot see a worker."""
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"Finished in {time.monotonic() - started:.1f} s, with {usage.ru_utime + usage.ru_stime:.1f} s of processor "
        f"time and at most {peak_mb:.0f} MB in memory.",
        flush=True,
    )


@contextmanager
def job(snakemake: Any, show_progress: bool = False, reuse: bool = False) -> Iterator[None]:
    """Run a block as a workflow job: send its output to the rule's log, and turn a failure into a clear message.

    Use it in the script of a Snakemake rule that has a `log`. On Linux the block runs in a worker process, while this
    process waits for the worker and then exits, so put all of the script's work inside the block.

    Args:
        snakemake: The object of that name which Snakemake gives to every script.
        show_progress: Leave standard error on the terminal, for a progress bar.
        reuse: Skip the block if the result cache has a result of the same rule, inputs and params. Every output needs
            a name, and the params must include a fingerprint of the code, as `pipeline.code("script_name")` gives.

    Examples:
        >>> from pathlib import Path
        >>> from ecgrepro import job
        >>> with job(snakemake):  # doctest: +SKIP
        ...     lines = Path(snakemake.input[0]).read_text().splitlines()
        ...     Path(snakemake.output[0]).write_text(f"{len(lines)}")
    """
    # Ctrl-C reaches every job. None has anything to tidy, as no half-written file has its final name.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.path += [str(Path(folder).resolve()) for folder in OWN_CODE]
    context = Context.from_environment()
    started = time.monotonic()
    # Only where our rules run a user's code. A user's own rule may leave its outputs to Snakemake's `touch`.
    required_outputs = snakemake.output if snakemake.params.get("imports") else []
    log = os.open(Path(snakemake.log[0]), os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_TRUNC, 0o666)
    terminal = None if context.progress_shown else os.fdopen(os.dup(2), "w")

    if (status := run_in_worker(context)) is not None:
        if status == 0 and _all_exist(required_outputs):
            sys.exit(0)
        if status > 0 and failure_in(snakemake.log[0]):
            sys.exit(status)
        _fail(f"\nerror: {_describe_silent_end(status)}\n", log, terminal)

    # TensorFlow's import makes a million objects that live to the end. Searching them for garbage, again and again
    # and once more at exit, would nearly double the time that a job takes to start and stop.
    gc.set_threshold(200_000)
    # By descriptor, since TensorFlow writes from C++. Scripts import their stage inside this block for that reason.
    for descriptor in (1,) if show_progress and terminal else (1, 2):
        os.dup2(log, descriptor)
    try:
        with ExitStack() as stack:
            stack.enter_context(_tracking(snakemake, context, reuse))
            if context.scratch and context.gpus and snakemake.resources.get("gpu"):
                from ecgrepro.runner.gpus import reserve_gpu

                stack.enter_context(reserve_gpu(context.gpus, Path(context.scratch)))
            yield
        _print_cost(started)
        gc.freeze()
        if required_outputs:
            os._exit(0)  # an ordinary exit would wait for any thread or process that a user's code left running
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and not error.code and _all_exist(required_outputs):
            raise
        _fail(_describe_error(error), log, terminal, 1 if isinstance(error, UserError | OSError) else 70)
