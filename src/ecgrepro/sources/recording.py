"""One lead of a user's own recording: a WFDB record, or text with one sample a line."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from ecgrepro.errors import UserError

MILLIVOLTS_PER = {"V": 1000.0, "mV": 1.0, "uV": 0.001}


@dataclass(frozen=True)
class Recording:
    millivolts: np.ndarray  # NaN where a sample is missing
    rate: float


def _read_wfdb(header: Path, lead: str | None) -> Recording:
    try:
        record = wfdb.rdrecord(str(header.resolve().with_suffix("")))
    except (ValueError, IndexError, KeyError, TypeError) as error:
        raise UserError(f"{header} is not a readable WFDB record ({error}). Check that its files are whole.") from error
    names = [name.lower() for name in record.sig_name]
    if (lead is None and len(names) > 1) or (lead is not None and lead.lower() not in names):
        raise UserError(f"{header} has the leads {', '.join(record.sig_name)}. Pick one with --lead.")
    channel = names.index(lead.lower()) if lead else 0
    return Recording(record.p_signal[:, channel] * MILLIVOLTS_PER.get(record.units[channel], 1), record.fs)


def read_recording(path: Path, rate: float | None, lead: str | None, units: str | None) -> Recording:
    header = path.with_suffix(".hea") if path.suffix in (".hea", ".dat") else path.with_name(f"{path.name}.hea")
    if header.exists():
        return _read_wfdb(header, lead)
    try:
        samples = np.array([float(line) for line in path.read_text(encoding="utf-8-sig").split()])
    except ValueError as error:
        raise UserError(f"{path} is neither a WFDB record nor one column of numbers ({error}).") from error
    if rate is None:
        raise UserError(f"{path} does not state its sampling rate. Give it with --fs.")
    return Recording(samples * MILLIVOLTS_PER[units or "mV"], rate)
