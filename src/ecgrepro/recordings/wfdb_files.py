"""WFDB records, of one segment or many."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import wfdb

from ecgrepro.errors import UserError
from ecgrepro.recordings.base import UNITS, Hints, Recording, check_size, choose_lead

MOST_HEADER_BYTES = 10_000_000


@contextmanager
def _reading(header: Path) -> Iterator[None]:
    try:
        yield
    except (UserError, OSError):
        raise
    except Exception as error:  # wfdb raises bare Exceptions too
        raise UserError(
            f"{header} does not match its signal files, or is damaged ({error}). Copy the record again."
        ) from error


def read(header: Path, hints: Hints) -> Recording:
    stem = str(header.absolute().with_suffix(""))
    with _reading(header):
        if header.stat().st_size > MOST_HEADER_BYTES:
            raise ValueError("it is far too large for a header")
        fields = wfdb.rdheader(stem, rd_segments=True)
        check_size(header, fields.sig_len or 0, hints.rate or fields.fs)
        channel, notes = choose_lead(header, [name or "" for name in fields.sig_name], hints.lead)

        def piece(start: int, end: int | None) -> wfdb.Record:
            with _reading(header):
                return wfdb.rdrecord(stem, start, end, channels=[channel])

        # Reading the last sample shows at once whether the files are as long as the header claims.
        last = piece(fields.sig_len - 1, fields.sig_len) if fields.sig_len else piece(0, None)
        segments = [
            one for one in getattr(fields, "segments", [fields]) if one and fields.sig_name[channel] in one.sig_name
        ]
        units = {one.units[one.sig_name.index(fields.sig_name[channel])].lower() for one in segments}

    def between(start: int, end: int) -> np.ndarray:
        if not fields.sig_len:
            return last.p_signal[start:end, 0]
        signal = piece(start, end).p_signal
        return np.full(end - start, np.nan) if signal is None else signal[:, 0]

    if len(units) > 1:
        raise UserError(f"{header} changes units between segments. Classify the segments one by one.")
    return Recording(fields.fs, fields.sig_len or last.sig_len, UNITS.get(units.pop()), between, notes)
