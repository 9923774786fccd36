"""Readers that open one lead of a user's recording, in any supported file format, and read it in chunks."""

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
from ecgrepro.data.recordings import formats
from ecgrepro.data.recordings.base import (
    Hints,
    Recording,
    check_size,
    copy_within_limit,
    millivolts_per,
    read_via_temporary_copy,
)
from ecgrepro.data.recordings.leads import LEAD_OFF, SeveralLeadsError, is_other_signal, is_surely_a_lead

READERS_WITH_GAIN = ("wfdb_files", "edf", "kardia", "dicom")
# The limits of a plausible peak-to-peak amplitude, in mV. The tallest real QRS complexes reach about 10 mV.
LARGEST_ECG_MV, SMALLEST_ECG_MV = 40, 0.005
PROBES, PROBE_SECONDS = 7, 2
MOST_CANDIDATES, MOST_OTHER_LEADS = 12, 3
CLEARLY_BETTER = 0.1  # as a difference in the share of seconds that are readable
LEAD_OFF_THRESHOLD = 0.1  # a lead-off flag is 0 or 1, to within one ADC step
ReadabilityScorer = Callable[[Recording], float]


def _header_of(path: Path) -> Path | None:
    """Return the WFDB header that belongs to `path`, or None if there is none.

    A user may name a WFDB record by its signal file, or by the record's name without a suffix.
    """
    header = path.with_suffix(".hea") if path.suffix in (".dat", ".mat") else path.with_name(f"{path.name}.hea")
    return header if header.is_file() and (path.suffix in (".dat", ".mat") or not path.is_file()) else None


def _read(path: Path, hints: Hints, may_be_gzipped: bool = True) -> Recording:
    """Open a file with the reader for its format, after decompressing it if it is gzipped."""
    reader = formats.recognise(path)
    if reader == "gzip" and may_be_gzipped:

        def unpack(copy: Path) -> Recording:
            try:
                with gzip.open(path) as packed, copy.open("wb") as file:
                    copy_within_limit(path, packed, file)
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise UserError(f"{path} is not a whole gzip file ({error}). Copy it again.") from error
            return _read(copy, hints, may_be_gzipped=False)

        return read_via_temporary_copy(path, Path(path.stem).suffix, unpack)
    if reader == "gzip":
        raise UserError(f"{path} is packed twice. Unpack it first.")
    try:
        recording = import_module(f"{__name__}.{reader}").read(path, hints)
    except ModuleNotFoundError as error:
        raise UserError(f"Reading {path} needs the package {error.name}. Run `pip install {error.name}`.") from error
    if "/" in (hints.units or "") and recording.millivolts_per_unit and reader in READERS_WITH_GAIN:
        raise UserError(f"{path} has its own gain, which --units {hints.units} would apply again. Drop the flag.")
    return recording


def _typical_amplitude(recording: Recording) -> float:
    """Return the median peak-to-peak amplitude of a few short excerpts, or 0 if all their samples are missing."""
    length = int(PROBE_SECONDS * recording.rate)
    amplitudes = [
        np.ptp(finite) for piece in recording.probes(PROBES, length) if len(finite := piece[np.isfinite(piece)])
    ]
    return float(np.median(amplitudes)) if amplitudes else 0


def apply_hints(name: Path | str, recording: Recording, hints: Hints) -> Recording:
    """Return the recording with the user's rate and units applied, after checking its rate, length and amplitude."""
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
    if (
        recording.millivolts_per_unit
        and (height := _typical_amplitude(recording))
        and not SMALLEST_ECG_MV < height < LARGEST_ECG_MV
    ):
        guess = "uV" if height > LARGEST_ECG_MV else "V"
        warning = f"WARNING: its units make the ECG {height:,.4g} mV tall, which no heart gives; is it --units {guess}?"
        # Implausible units would mislead a model that reads millivolts, so keep them only if the user gave them.
        units = recording.millivolts_per_unit if hints.units else None
        recording = replace(recording, millivolts_per_unit=units, notes=[*recording.notes, warning])
    return recording


def _most_readable_lead(
    path: Path, hints: Hints, ambiguity: SeveralLeadsError, readable_share: ReadabilityScorer
) -> Recording:
    """Return the first candidate lead, unless a later one is clearly more readable."""
    best: tuple[float, int, Recording] | None = None
    for index in ambiguity.candidates[:MOST_CANDIDATES]:
        recording = _read(path, replace(hints, lead=index))
        share = readable_share(apply_hints(path, recording, hints))
        if best is None or share > best[0] + CLEARLY_BETTER:
            best = share, index, recording
        if best[0] + CLEARLY_BETTER >= 1:
            break
    assert best
    _, index, recording = best
    note = f"lead {ambiguity.shown[index] or index + 1} chosen as the most readable; --lead picks another"
    return replace(recording, notes=[note, *recording.notes])


def _without_lead_off(recording: Recording, flags: Recording) -> Recording:
    """Return the recording with NaN wherever the lead-off channel `flags` is set."""
    step = flags.samples / recording.samples

    def read(start: int, end: int) -> np.ndarray:
        indices = (np.arange(start, end) * step).astype(int)
        if not len(indices):
            return np.zeros(0)
        is_off = np.abs(flags.read(int(indices[0]), int(indices[-1]) + 1))[indices - indices[0]] > LEAD_OFF_THRESHOLD
        return np.where(is_off, np.nan, recording.read(start, end))

    return replace(
        recording, read=read, notes=[*recording.notes, "samples count as missing where it marks a lead as off"]
    )


def _with_other_channels(path: Path, recording: Recording, hints: Hints) -> Recording:
    """Attach the file's other ECG leads, apply its lead-off channel, and warn if the chosen channel is not an ECG."""
    others = {index: name for index, name in enumerate(recording.channels.names) if index != recording.channels.chosen}

    @cache
    def other_leads() -> list[Recording]:
        found = []
        for index in [index for index, name in others.items() if is_surely_a_lead(name)][:MOST_OTHER_LEADS]:
            # Damage to another lead is no reason to reject the chosen one.
            with suppress(UserError):
                found.append(apply_hints(path, _read(path, replace(hints, lead=index)), hints))
        return found

    if is_other_signal(recording.channels.name):
        recording = replace(recording, notes=[*recording.notes, "WARNING: by its name, this channel is not an ECG"])
    flags = [index for index, name in others.items() if LEAD_OFF.search(name)]
    # With several lead-off channels, we cannot tell which one belongs to this lead.
    if len(flags) == 1:
        recording = _without_lead_off(recording, _read(path, replace(hints, lead=flags[0], units=None)))
    return replace(recording, other_leads=other_leads)


def read_recording(path: Path, hints: Hints, readable_share: ReadabilityScorer | None = None) -> Recording:
    """Open one lead of the recording at `path`.

    If the channels' names do not say which lead to read, `readable_share` scores the candidates and the most readable
    one is taken. Without `readable_share`, that case raises `SeveralLeadsError`.
    """
    path = _header_of(path) or path
    if not path.is_file():
        raise UserError(f"{path} is not a file. Name a recording, or a WFDB record's .hea file.")
    try:
        recording = _read(path, hints)
    except SeveralLeadsError as ambiguity:
        if readable_share is None:
            raise
        recording = _most_readable_lead(path, hints, ambiguity, readable_share)
    return _with_other_channels(path, apply_hints(path, recording, hints), hints)
