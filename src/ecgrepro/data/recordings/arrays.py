"""The reader for MATLAB and NumPy files, which state a rate and units only in variables such as `fs` and `units`."""

import math
import re
import warnings
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import matlab
from ecgrepro.data.recordings.base import MOST_VALUES, UNITS, Hints, Recording, WithGaps
from ecgrepro.data.recordings.leads import choose_lead
from ecgrepro.data.recordings.matlab import Variable
from ecgrepro.data.recordings.timing import SECONDS_PER, Clock

RATE_NAMES = ("fs", "samplingrate", "samplerate", "srate", "sfreq", "fsample", "samplingfrequency")
TIME_NAMES = ("t", "tm", "time", "times", "timestamp", "timestamps")
FEWEST_SAMPLES = 50
MOST_LEADS = 64


def _variables(path: Path, head: bytes) -> list[Variable]:
    """List the variables in a file. The shapes of NumPy arrays are found without loading the arrays."""
    if head.startswith(b"\x93NUMPY"):
        return [Variable("", np.load(path, mmap_mode="r").shape, partial(np.load, path, mmap_mode="r"))]
    if path.suffix.lower() != ".npz":
        return matlab.variables(path)

    def load(name: str) -> np.ndarray:
        with np.load(path) as archive:
            return archive[name]

    found = []
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                np.lib.format.read_magic(member)
                shape, _, kind = np.lib.format.read_array_header_1_0(member)
                if kind.itemsize <= 1000:
                    found.append(Variable(name.removesuffix(".npy"), shape, partial(load, name)))
    return found


def _base_name(variable: Variable) -> str:
    """Return the last part of a variable's dotted name, in lower case and without cell indices or underscores."""
    return re.sub(r".*\.|\{\d+\}|_", "", variable.name).lower()


def _find_scalar(variables: Sequence[Variable], beside: Variable, *names: str) -> tuple[str, Any]:
    """Return the name and value of the scalar variable that best describes the signal `beside`, or ("", None).

    `names` are the accepted names, the most trusted first. A variable in one of the signal's own structs is preferred.
    A variable in another signal's struct belongs to that signal, and is ignored.
    """

    def struct(variable: Variable) -> str:
        return variable.name[: variable.name.rfind(".") + 1]

    signal_structs = {struct(one) for one in variables if math.prod(one.shape) >= FEWEST_SAMPLES}
    candidates = [
        (not beside.name.startswith(struct(one)), names.index(_base_name(one)), -len(struct(one)), number)
        for number, one in enumerate(variables)
        if _base_name(one) in names and math.prod(one.shape) == 1
        if beside.name.startswith(struct(one)) or struct(one) not in signal_structs
    ]
    best = variables[min(candidates)[-1]] if candidates else None
    values = np.ravel(best.load()) if best else np.zeros(0)
    return (best.name, values[0].item()) if best and len(values) == 1 else ("", None)


def _rate(variables: Sequence[Variable], lead: Variable) -> tuple[float, str]:
    """Return the sampling rate and the name of the variable that gives it, or (0, "") if none does."""
    (name, rate), (step_name, step) = _find_scalar(variables, lead, *RATE_NAMES), _find_scalar(variables, lead, "isi")
    if isinstance(rate, int | float):
        return float(rate), name
    # BIOPAC gives the inter-sample interval and its unit in place of a rate.
    unit = SECONDS_PER.get(str(_find_scalar(variables, lead, "isiunits")[1]))
    return (1 / (step * unit), step_name) if isinstance(step, int | float) and step and unit else (0, "")


def _read(path: Path, hints: Hints) -> Recording:
    """Choose a lead among the file's arrays, and find its rate, units and gaps from the other variables."""
    with path.open("rb") as file:
        variables = _variables(path, file.read(8))
    signals = [
        one for one in variables if sum(size > 1 for size in one.shape) in (1, 2) and max(one.shape) >= FEWEST_SAMPLES
    ]
    leads = [
        (one, row, math.prod(one.shape) // max(one.shape))
        for one in signals
        if _base_name(one) not in TIME_NAMES
        for row in range(min(MOST_LEADS, math.prod(one.shape) // max(one.shape)))
    ]
    if not leads:
        raise UserError(f"{path} holds no vector or matrix of samples. Save the ECG as a plain numeric variable.")
    names = [one.name if rows == 1 else f"{one.name} lead {row + 1}".strip() for one, row, rows in leads]
    channels, notes = choose_lead(path, names, hints.lead)
    index = channels.chosen
    notes = notes or [f"variable {names[index]} read"] * (len(variables) > 1)
    variable, row, _ = leads[index]
    if variable.name and math.prod(variable.shape) > MOST_VALUES:
        raise UserError(
            f"{path} claims more than {MOST_VALUES:,} values. Save it as .npy or WFDB, which are read in pieces."
        )

    def lead() -> np.ndarray:
        array = np.atleast_2d(np.squeeze(variable.load()))
        if array.dtype.kind not in "fiu":
            raise ValueError("its samples are not real numbers")
        return (array if array.shape[0] <= array.shape[1] else array.T)[row]

    samples, (rate, source), gaps = lead(), _rate(variables, variable), dict[int, int]()
    notes += [f"{rate:g} Hz, from the variable {source}"] * bool(rate and not hints.rate)
    times = [one for one in signals if _base_name(one) in TIME_NAMES and math.prod(one.shape) == len(samples)]
    if len(times) == 1:
        clock = Clock(path)
        clock.push(np.ravel(times[0].load()).astype(float))
        measured_rate, gaps, clock_notes = clock.conclude(None, 0, hints.rate or rate)
        rate, notes = rate or measured_rate, notes + clock_notes
    # An .npy file is memory-mapped again for each chunk, so that earlier chunks can leave memory.
    read = WithGaps(lambda start, end: (samples if variable.name else lead())[start:end], len(samples), gaps)
    units = UNITS.get(str(_find_scalar(variables, variable, "units", "unit")[1]).strip().lower())
    # The other variables are not offered as channels, since nothing says that they were recorded at the same time.
    return Recording(rate, read.count, units, read, notes, long_gaps=read.long_gaps(rate))


def read(path: Path, hints: Hints) -> Recording:
    """Open one lead of a .mat, .npy or .npz file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _read(path, hints)
    except (UserError, PermissionError, ModuleNotFoundError):
        raise
    except Exception as error:
        # The parsers raise many kinds of error on a truncated file.
        raise UserError(f"{path} is damaged, or is not a {path.suffix} file ({error}). Save it again.") from error
