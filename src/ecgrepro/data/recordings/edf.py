"""The reader for EDF, EDF+, BDF and BDF+ files, continuous or with gaps."""

import re
import warnings
from pathlib import Path

import edfio
import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.base import MOST_VALUES, UNITS, Hints, Recording, WithGaps
from ecgrepro.data.recordings.leads import choose_lead

STATED_RECORDS = slice(236, 244)  # the header's bytes that give the number of data records
ONSET = re.compile(rb"[+-]\d{1,12}(\.\d+)?(?=\x14)")


def _missing_before(path: Path, edf: edfio.Edf | edfio.Bdf, record_length: int, rate: float) -> dict[int, int]:
    """Return the number of samples missing in each gap, keyed by the index of the stored sample after the gap.

    In a discontinuous file, the annotations of each data record begin with that record's onset time.
    """
    # edfio reads these times, but has no public name for them.
    records = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)
    found = [ONSET.match(record.tobytes()) for record in records]
    if not all(found):
        raise ValueError("a data record has no time")
    onsets = np.round(np.array([float(onset[0]) for onset in found if onset]) * rate)
    missing = np.diff(onsets) - record_length
    if (missing < -1).any():
        raise UserError(f"{path}: its data records overlap in time, which EDF+ forbids. Export it again.")
    return {(int(record) + 1) * record_length: int(missing[record]) for record in np.flatnonzero(missing > 0)}


def read(path: Path, hints: Hints) -> Recording:
    """Open one lead of an EDF or BDF file."""
    with path.open("rb") as file:
        head = file.read(256)
    is_bdf = head.startswith(b"\xff")
    if is_bdf and path.stat().st_size > MOST_VALUES:
        raise UserError(f"{path} is over {MOST_VALUES / 1e6:g} MB, the limit for BDF. Export the ECG on its own.")

    def opened() -> edfio.Edf | edfio.Bdf:
        with warnings.catch_warnings():
            # A length that differs from the header's makes edfio warn. It is reported in a note below.
            warnings.simplefilter("ignore")
            if is_bdf:
                return edfio.read_bdf(path, header_encoding="latin-1")
            return edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")

    def stored(start: int, end: int) -> np.ndarray:
        # An EDF file is opened again for each chunk, so that the pages of earlier chunks can leave memory.
        source = signal if is_bdf else opened().signals[channel]
        return source.get_data_slice(start / rate, min(end / rate, edf.duration))

    try:
        edf = opened()
        channels, notes = choose_lead(path, edf.labels, hints.lead)
        channel = channels.chosen
        signal, records = edf.signals[channel], edf.num_data_records
        rate, record_length = signal.sampling_frequency, signal.samples_per_data_record
        if not (signal.digital_max - signal.digital_min) * (signal.physical_max - signal.physical_min):
            raise ValueError("it has no calibration")
        stored(0, record_length)
        gaps = _missing_before(path, edf, record_length, rate) if edf.reserved[3:5] == "+D" else {}
        stated, units = int(head[STATED_RECORDS]), signal.physical_dimension
    except (UserError, PermissionError):
        raise
    except Exception as error:
        # A damaged header makes edfio raise many kinds of error.
        # The cause is left out, since it can quote the header, and the header names the patient.
        raise UserError(
            f"{path} is not a whole EDF or BDF file: its header and its data do not match. Export it again."
        ) from error
    data_bytes = path.stat().st_size - edf.bytes_in_header_record
    leftover_bytes = data_bytes - records * sum(one.samples_per_data_record for one in edf._signals) * (2 + is_bdf)
    if stated != records:
        notes.append(
            f"its header gives {'no length' if stated < 0 else f'{stated:,} data records'}; {records:,} were read"
        )
    notes += [f"{leftover_bytes:,} bytes of an unfinished data record were left out"] * (leftover_bytes > 0)
    notes += [f"{len(gaps)} gaps in time"] * bool(gaps)
    samples = WithGaps(stored, records * record_length, gaps)
    millivolts = UNITS.get(units.replace("Â", "").strip().lower())
    return Recording(rate, samples.count, millivolts, samples, notes, channels, samples.long_gaps(rate))
