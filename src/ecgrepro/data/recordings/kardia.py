"""The reader for AliveCor's .atc files, which follows the Alive File Format Specification.

No maintained library reads this format.
"""

import struct
from pathlib import Path

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.base import MOST_VALUES, Hints, Recording
from ecgrepro.data.recordings.leads import choose_lead

SIGNATURE, HEADER_BYTES = b"ALIVE\0\0\0", 12
LEADS = {b"ecg ": "I", b"ecg2": "II", b"ecg3": "III", b"ecg4": "aVR", b"ecg5": "aVL", b"ecg6": "aVF"}
LEADS |= {f"ecg{digit}".encode(): f"V{number}" for number, digit in enumerate("789abc", 1)}
SIGNED_16_BITS = 1
MOST_BLOCKS = 1000


def _blocks(content: bytes) -> dict[bytes, tuple[bytes, str]]:
    """Return each block's data and its fault ("" if it has none), keyed by the block's name.

    A block is stored as a name, a length, the data, and a checksum that is the sum of all those bytes.
    """
    blocks: dict[bytes, tuple[bytes, str]] = {}
    at = HEADER_BYTES
    for _ in range(MOST_BLOCKS):
        if at + 8 > len(content):
            break
        name, length = struct.unpack_from("<4sI", content, at)
        end = at + 8 + length
        # Some of AliveCor's apps sum the bytes as signed numbers.
        totals = (int(np.frombuffer(content[at:end], kind).sum(dtype=np.int64)) % 2**32 for kind in (np.uint8, np.int8))
        is_intact = content[end : end + 4] in [struct.pack("<I", total) for total in totals]
        fault = "" if is_intact else "fails its checksum"
        blocks.setdefault(name, (content[at + 8 : end], "is cut short" if end > len(content) else fault))
        at = end + 4
    return blocks


def read(path: Path, hints: Hints) -> Recording:
    """Open one lead of a Kardia .atc file."""
    content = path.read_bytes() if path.stat().st_size < MOST_VALUES else b""
    blocks = _blocks(content) if content.startswith(SIGNATURE) else {}
    lead_blocks, (format_block, format_fault) = (
        [name for name in LEADS if name in blocks],
        blocks.get(b"fmt ", (b"", "")),
    )
    if len(format_block) < 5 or not lead_blocks:
        raise UserError(f"{path} is not a whole Kardia .atc file: it lacks its format or its ECG. Export it again.")
    storage, rate, nanovolts = struct.unpack_from("<BHH", format_block)
    if storage != SIGNED_16_BITS:
        raise UserError(f"{path} stores its samples in .atc format {storage}, and only 1 is known. Export it as EDF.")
    channels, notes = choose_lead(path, [LEADS[name] for name in lead_blocks], hints.lead)
    data, fault = blocks[lead_blocks[channels.chosen]]
    samples = np.frombuffer(data, "<i2", len(data) // 2)
    notes += [f"WARNING: its {part} {why}" for part, why in (("ECG", fault), ("format block", format_fault)) if why]
    return Recording(
        rate, len(samples), nanovolts / 1e6 or None, lambda start, end: samples[start:end], notes, channels
    )
