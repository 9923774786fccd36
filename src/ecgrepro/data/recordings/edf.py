"""EDF, BDF and their plus forms, with or without gaps."""

import re
import warnings
from pathlib import Path

import edfio
import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.base import MOST_VALUES, UNITS, Hints, Recording, WithGaps
from ecgrepro.data.recordings.leads import choose_lead

STATED_RECORDS = slice(236, 244)  # in the header, by the specification
ONSET = re.compile(rb"[+-]\d{1,12}(\.\d+)?(?=\x14)")


def _missing_before(path: Path, edf: edfio.Edf | edfio.Bdf, a_record: int, rate: float) -> dict[int, int]:
    """Each data record of a discontinuous file begins its annotations with its own time."""
    # edfio reads these times, but has no public name for them.
    records = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)
    found = [ONSET.match(record.tobytes()) for record in records]
    if not all(found):
        raise ValueError("a data record has no time")
    places = np.round(np.array([float(onset[0]) for onset in found if onset]) * rate)
    missing = np.diff(places) - a_record
    if (missing < -1).any():
        raise UserError(f"{path}: its data records overlap in time, which EDF+ forbids. Export it again.")
    return {(int(record) + 1) * a_record: int(missing[record]) for record in np.flatnonzero(missing > 0)}


def read(path: Path, hints: Hints) -> Recording:
    with path.open("rb") as file:
        head = file.read(256)
    is_bdf = head.startswith(b"\xff")
    if is_bdf and path.stat().st_size > MOST_VALUES:
        raise UserError(f"{path} is over {MOST_VALUES / 1e6:g} MB, the limit for BDF. Export the ECG on its own.")

    def opened() -> edfio.Edf | edfio.Bdf:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a length that differs from the header's, which is noted below
            if is_bdf:
                return edfio.read_bdf(path, header_encoding="latin-1")
            return edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")

    def stored(start: int, end: int) -> np.ndarray:
        # EDF is opened anew, so that the pages of earlier pieces leave memory.
        own = signal if is_bdf else opened().signals[channel]
        return own.get_data_slice(start / rate, min(end / rate, edf.duration))

    try:
        edf = opened()
        channels, notes = choose_lead(path, edf.labels, hints.lead)
        channel = channels.chosen
        signal, records = edf.signals[channel], edf.num_data_records
        rate, a_record = signal.sampling_frequency, signal.samples_per_data_record
        if not (signal.digital_max - signal.digital_min) * (signal.physical_max - signal.physical_min):
            raise ValueError("it has no calibration")
        stored(0, a_record)
        gaps = _missing_before(path, edf, a_record, rate) if edf.reserved[3:5] == "+D" else {}
        stated, units = int(head[STATED_RECORDS]), signal.physical_dimension
    except (UserError, PermissionError):
        raise
    except Exception as error:  # edfio fails in many ways on a damaged header
        # The cause is left out, since it can quote the header, and the header names the patient.
        raise UserError(
            f"{path} is not a whole EDF or BDF file: its header and its data do not match. Export it again."
        ) from error
    data_bytes = path.stat().st_size - edf.bytes_in_header_record
    spare = data_bytes - records * sum(one.samples_per_data_record for one in edf._signals) * (2 + is_bdf)
    if stated != records:
        notes.append(
            f"its header gives {'no length' if stated < 0 else f'{stated:,} data records'}; {records:,} were read"
        )
    notes += [f"{spare:,} bytes of an unfinished data record were left out"] * (spare > 0)
    notes += [f"{len(gaps)} gaps in time"] * bool(gaps)
    samples = WithGaps(stored, records * a_record, gaps)
    millivolts = UNITS.get(units.replace("Â", "").strip().lower())
    return Recording(rate, samples.count, millivolts, samples, notes, channels, samples.long_gaps(rate))
