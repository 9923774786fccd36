"""EDF and continuous EDF+ files."""

import warnings
from pathlib import Path

import edfio
import numpy as np

from ecgrepro.errors import UserError
from ecgrepro.recordings.base import UNITS, Hints, Recording, choose_lead


def read(path: Path, hints: Hints) -> Recording:
    def opened() -> edfio.Edf:
        return edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # how edfio reports a header that does not match the file
            edf = opened()
            if edf.reserved.startswith("EDF+D") and not edf.is_continuous:
                raise UserError(f"{path} is a discontinuous EDF+ file. Export each continuous part on its own.")
            channel, notes = choose_lead(path, edf.labels, hints.lead)
            signal = edf.signals[channel]
            rate, samples = signal.sampling_frequency, edf.num_data_records * signal.samples_per_data_record
            signal.get_data_slice(0, edf.data_record_duration)
    except (UserWarning, ValueError, IndexError, ArithmeticError) as error:
        # The cause is left out, since it can quote the header, and the header names the patient.
        raise UserError(
            f"{path} is not a whole EDF file: its header and its data do not match. Export it again."
        ) from error

    def between(start: int, end: int) -> np.ndarray:
        # Opened anew, so that the pages of earlier pieces leave memory.
        return opened().signals[channel].get_data_slice(start / rate, min(end / rate, edf.duration))

    return Recording(rate, samples, UNITS.get(signal.physical_dimension.strip().lower()), between, notes)
