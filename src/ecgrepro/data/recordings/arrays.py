"""MATLAB and NumPy files. They state a rate and units only through variables such as `fs` and `units`."""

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
    """Shapes are found without loading."""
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


def _last_name(variable: Variable) -> str:
    return re.sub(r".*\.|\{\d+\}|_", "", variable.name).lower()


def _stated(variables: Sequence[Variable], beside: Variable, *names: str) -> tuple[str, Any]:
    """The name and single value of the nearest variable with one of these names, which are in order of trust.

    One in another signal's struct belongs to that signal.
    """

    def struct(variable: Variable) -> str:
        return variable.name[: variable.name.rfind(".") + 1]

    taken = {struct(one) for one in variables if math.prod(one.shape) >= FEWEST_SAMPLES}
    fitting = [
        (not beside.name.startswith(struct(one)), names.index(_last_name(one)), -len(struct(one)), number)
        for number, one in enumerate(variables)
        if _last_name(one) in names and math.prod(one.shape) == 1
        if beside.name.startswith(struct(one)) or struct(one) not in taken
    ]
    best = variables[min(fitting)[-1]] if fitting else None
    values = np.ravel(best.load()) if best else np.zeros(0)
    return (best.name, values[0].item()) if best and len(values) == 1 else ("", None)


def _rate(variables: Sequence[Variable], lead: Variable) -> tuple[float, str]:
    (name, rate), (step_name, step) = _stated(variables, lead, *RATE_NAMES), _stated(variables, lead, "isi")
    if isinstance(rate, int | float):
        return float(rate), name
    unit = SECONDS_PER.get(str(_stated(variables, lead, "isiunits")[1]))  # as BIOPAC has it
    return (1 / (step * unit), step_name) if isinstance(step, int | float) and step and unit else (0, "")


def _read(path: Path, hints: Hints) -> Recording:
    with path.open("rb") as file:
        variables = _variables(path, file.read(8))
    long = [
        one for one in variables if sum(size > 1 for size in one.shape) in (1, 2) and max(one.shape) >= FEWEST_SAMPLES
    ]
    leads = [
        (one, row, math.prod(one.shape) // max(one.shape))
        for one in long
        if _last_name(one) not in TIME_NAMES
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
    times = [one for one in long if _last_name(one) in TIME_NAMES and math.prod(one.shape) == len(samples)]
    if len(times) == 1:
        clock = Clock(path)
        clock.push(np.ravel(times[0].load()).astype(float))
        timed, gaps, said = clock.conclude(None, 0, hints.rate or rate)
        rate, notes = rate or timed, notes + said
    # An .npy file is mapped anew for each piece, so that earlier pieces leave memory.
    read = WithGaps(lambda start, end: (samples if variable.name else lead())[start:end], len(samples), gaps)
    units = UNITS.get(str(_stated(variables, variable, "units", "unit")[1]).strip().lower())
    # Its other variables are not given as channels, since nothing says that they were recorded at the same time.
    return Recording(rate, read.count, units, read, notes, long_gaps=read.long_gaps(rate))


def read(path: Path, hints: Hints) -> Recording:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _read(path, hints)
    except (UserError, PermissionError, ModuleNotFoundError):
        raise
    except Exception as error:  # the parsers fail in many ways on a cut file
        raise UserError(f"{path} is damaged, or is not a {path.suffix} file ({error}). Save it again.") from error
