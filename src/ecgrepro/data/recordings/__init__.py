"""Reading one lead of a user's own recording, in pieces, whatever the file's form."""

import gzip
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import forms
from ecgrepro.data.recordings.base import Hints, Recording, check_size, copy_within_limit, millivolts_per, via_scratch
from ecgrepro.data.recordings.forms import READERS
from ecgrepro.data.recordings.leads import LEAD_OFF, SeveralLeadsError, is_other_signal, is_surely_a_lead

__all__ = ["READERS", "read_recording", "settle"]

OWN_GAIN = ("wfdb_files", "edf", "kardia", "dicom")
# From peak to peak, in mV. The tallest real complexes reach about 10.
TALLEST_ECG, FAINTEST_ECG = 40, 0.005
PROBES, PROBE_SECONDS = 7, 2
MOST_CANDIDATES, MOST_OTHER_LEADS = 12, 3
CLEARLY_BETTER = 0.1  # in the share of seconds that can be read
LEAD_IS_OFF = 0.1  # a flag is 0 or 1, give or take a converter's step
Judge = Callable[[Recording], float]


def _header_of(path: Path) -> Path | None:
    """A WFDB record can be named by its header, its signal file, or neither."""
    header = path.with_suffix(".hea") if path.suffix in (".dat", ".mat") else path.with_name(f"{path.name}.hea")
    return header if header.is_file() and (path.suffix in (".dat", ".mat") or not path.is_file()) else None


def _read(path: Path, hints: Hints, may_be_packed: bool = True) -> Recording:
    form = forms.recognise(path)
    if form == "gzip" and may_be_packed:

        def unpack(copy: Path) -> Recording:
            try:
                with gzip.open(path) as packed, copy.open("wb") as file:
                    copy_within_limit(path, packed, file)
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise UserError(f"{path} is not a whole gzip file ({error}). Copy it again.") from error
            return _read(copy, hints, may_be_packed=False)

        return via_scratch(path, Path(path.stem).suffix, unpack)
    if form == "gzip":
        raise UserError(f"{path} is packed twice. Unpack it first.")
    try:
        recording = import_module(f"{__name__}.{form}").read(path, hints)
    except ModuleNotFoundError as error:
        raise UserError(f"Reading {path} needs the package {error.name}. Run `pip install {error.name}`.") from error
    if "/" in (hints.units or "") and recording.millivolts_per_unit and form in OWN_GAIN:
        raise UserError(f"{path} has its own gain, which --units {hints.units} would apply again. Drop the flag.")
    return recording


def _height(recording: Recording) -> float:
    """Typical, from peak to peak."""
    length = int(PROBE_SECONDS * recording.rate)
    heights = [np.ptp(known) for piece in recording.probes(PROBES, length) if len(known := piece[np.isfinite(piece)])]
    return float(np.median(heights)) if heights else 0


def settle(name: Path | str, recording: Recording, hints: Hints) -> Recording:
    """Apply what the user says, and check the limits and the units."""
    if hints.rate:
        differs = recording.rate and abs(hints.rate / recording.rate - 1) > 1e-4
        notes = [f"--fs overrides the file's {recording.rate:g} Hz"] if differs else []
        recording = replace(recording, rate=hints.rate, notes=[*recording.notes, *notes])
    if hints.units:
        stated, given = recording.millivolts_per_unit, millivolts_per(hints.units)
        notes = ["--units overrides the file's units"] if stated and stated != given else []
        recording = replace(recording, millivolts_per_unit=given, notes=[*recording.notes, *notes])
    if not recording.rate:
        raise UserError(f"{name} does not state its sampling rate. Give it with --fs, such as --fs 250.")
    check_size(name, recording.samples, recording.rate)
    if not recording.samples:
        raise UserError(f"{name} holds no samples. Export it again.")
    if recording.millivolts_per_unit and (height := _height(recording)) and not FAINTEST_ECG < height < TALLEST_ECG:
        guess = "uV" if height > TALLEST_ECG else "V"
        warning = f"WARNING: its units make the ECG {height:,.4g} mV tall, which no heart gives; is it --units {guess}?"
        # They are no use to a model that reads millivolts, unless the user vouches for them.
        units = recording.millivolts_per_unit if hints.units else None
        recording = replace(recording, millivolts_per_unit=units, notes=[*recording.notes, warning])
    return recording


def _most_readable(path: Path, hints: Hints, doubt: SeveralLeadsError, readable_share: Judge) -> Recording:
    """The first, unless another is clearly better."""
    best: tuple[float, int, Recording] | None = None
    for index in doubt.candidates[:MOST_CANDIDATES]:
        recording = _read(path, replace(hints, lead=index))
        share = readable_share(settle(path, recording, hints))
        if best is None or share > best[0] + CLEARLY_BETTER:
            best = share, index, recording
        if best[0] + CLEARLY_BETTER >= 1:
            break
    assert best
    _, index, recording = best
    note = f"lead {doubt.shown[index] or index + 1} chosen as the most readable; --lead picks another"
    return replace(recording, notes=[note, *recording.notes])


def _without_lead_off(recording: Recording, flags: Recording) -> Recording:
    step = flags.samples / recording.samples

    def read(start: int, end: int) -> np.ndarray:
        places = (np.arange(start, end) * step).astype(int)
        if not len(places):
            return np.zeros(0)
        is_off = np.abs(flags.read(int(places[0]), int(places[-1]) + 1))[places - places[0]] > LEAD_IS_OFF
        return np.where(is_off, np.nan, recording.read(start, end))

    return replace(
        recording, read=read, notes=[*recording.notes, "samples count as missing where it marks a lead as off"]
    )


def _with_other_channels(path: Path, recording: Recording, hints: Hints) -> Recording:
    others = {index: name for index, name in enumerate(recording.channels.names) if index != recording.channels.chosen}

    @cache
    def other_leads() -> list[Recording]:
        found = []
        for index in [index for index, name in others.items() if is_surely_a_lead(name)][:MOST_OTHER_LEADS]:
            with suppress(UserError):  # a damaged lead has nothing to say of this one
                found.append(settle(path, _read(path, replace(hints, lead=index)), hints))
        return found

    if is_other_signal(recording.channels.name):
        recording = replace(recording, notes=[*recording.notes, "WARNING: by its name, this channel is not an ECG"])
    flags = [index for index, name in others.items() if LEAD_OFF.search(name)]
    if len(flags) == 1:  # of several, we cannot tell which is this lead's
        recording = _without_lead_off(recording, _read(path, replace(hints, lead=flags[0], units=None)))
    return replace(recording, other_leads=other_leads)


def read_recording(path: Path, hints: Hints, readable_share: Judge | None = None) -> Recording:
    """With `readable_share`, a choice among leads that their names leave open is made by that."""
    path = _header_of(path) or path
    if not path.is_file():
        raise UserError(f"{path} is not a file. Name a recording, or a WFDB record's .hea file.")
    try:
        recording = _read(path, hints)
    except SeveralLeadsError as doubt:
        if readable_share is None:
            raise
        recording = _most_readable(path, hints, doubt, readable_share)
    return _with_other_channels(path, settle(path, recording, hints), hints)
