"""Reading one lead of a user's own recording, in pieces, whatever the file's form."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from ecgrepro.errors import UserError
from ecgrepro.recordings.base import Hints, Recording, check_size, millivolts_per

READERS = {".hea": "wfdb_files", ".edf": "edf", ".mat": "arrays", ".npy": "arrays", ".npz": "arrays"}


def _header_of(path: Path) -> Path | None:
    """A WFDB record can be named by its header, its signal file, or neither."""
    header = path.with_suffix(".hea") if path.suffix in (".dat", ".mat") else path.with_name(f"{path.name}.hea")
    return header if header.is_file() and (path.suffix in (".dat", ".mat") or not path.is_file()) else None


def read_recording(path: Path, hints: Hints) -> Recording:
    path = _header_of(path) or path
    if not path.is_file():
        raise UserError(f"{path} is not a file. Name a recording, or a WFDB record's .hea file.")
    reader = import_module(f"{__name__}.{READERS.get(path.suffix.lower(), 'text')}")
    recording = reader.read(path, hints)
    if hints.rate:
        differs = recording.rate and abs(hints.rate / recording.rate - 1) > 1e-4
        notes = [f"--fs overrides the file's {recording.rate:g} Hz"] if differs else []
        recording = replace(recording, rate=hints.rate, notes=[*recording.notes, *notes])
    if hints.units:
        stated, given = recording.millivolts_per_unit, millivolts_per(hints.units)
        if stated and "/" in hints.units and path.suffix.lower() in (".hea", ".edf"):
            raise UserError(f"{path} has its own gain, which --units {hints.units} would apply again. Drop the flag.")
        notes = ["--units overrides the file's units"] if stated and stated != given else []
        recording = replace(recording, millivolts_per_unit=given, notes=[*recording.notes, *notes])
    if not recording.rate:
        raise UserError(f"{path} does not state its sampling rate. Give it with --fs, such as --fs 250.")
    check_size(path, recording.samples, recording.rate)
    return recording
