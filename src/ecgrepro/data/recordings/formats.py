"""Recognising a file's format from its first bytes and its suffix, and finding the recordings in a folder."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.sheet import is_a_sheet

# Each suffix maps to the name of the module that reads it.
READERS = {".hea": "wfdb_files", ".edf": "edf", ".bdf": "edf", ".mat": "arrays", ".npy": "arrays", ".npz": "arrays"}
READERS |= {".atc": "kardia", ".dcm": "dicom", ".xlsx": "workbook", ".xlsm": "workbook"}
SIGNATURES = {
    rb"\x1f\x8b": "gzip",
    rb"0 {7}.{160}\d\d.\d\d.{5}.\d\d|\xffBIOSEMI": "edf",
    rb"ALIVE\0": "kardia",
    rb"(\xef\xbb\xbf)?Interval= ?\t|\xff\xfeI\0n\0t\0e\0r\0v\0a\0l\0=": "labchart",
    rb".{128}DICM": "dicom",
    rb"MATLAB \d|\x93NUMPY": "arrays",
}
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".log", ".gz")
EXPORT = "Export the ECG as CSV or EDF."
UNPACK = "Unpack it, and name the recording inside."
PICTURE = "That is a picture of an ECG, without its samples. Export those as CSV or EDF."
UNSUPPORTED = {
    rb"%PDF": ("a PDF document", PICTURE),
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*": ("an image", PICTURE),
    rb"PK\x03\x04.{26}mimetype": ("an OpenDocument file", "Save it as .xlsx or CSV."),
    rb"PK\x03\x04": ("a zip archive", UNPACK),
    rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar": ("an archive other than gzip", UNPACK),
    rb"\xd0\xcf\x11\xe0": ("an old Office file, such as .xls", "Save it as .xlsx or CSV."),
    rb"\x89HDF": ("an HDF5 file", EXPORT),
    rb"ISHNE": ("an ISHNE Holter file", EXPORT),
    rb".{16}SCPECG": ("an SCP-ECG file", EXPORT),
    rb"GDF \d": ("a GDF file", EXPORT),
    rb"@ MFR": ("an MFER file", EXPORT),
    rb"XDF:": ("an XDF file", EXPORT),
    rb"PAR1": ("a Parquet table", EXPORT),
    rb"SQLite format": ("an SQLite database", EXPORT),
    rb"RIFF": ("a WAV file", EXPORT),
    rb".{8}\.FIT": ("a FIT activity file", EXPORT),
    rb"Brain ?Vision": ("a BrainVision file", EXPORT),
    rb"(\xef\xbb\xbf|\xff\xfe)?\s*<\0?[?!A-Za-z]": ("an XML file, such as HL7 aECG, GE MUSE or Philips", EXPORT),
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': ("a JSON file", EXPORT),
}
UNSUPPORTED_BY_SUFFIX = {
    ".acq": ("a BIOPAC AcqKnowledge file", "Save it from AcqKnowledge as text, EDF or .mat."),
    ".scp": ("an SCP-ECG file", EXPORT),
    ".mwf": ("an MFER file", EXPORT),
    ".fif": ("an MNE FIF file", EXPORT),
    ".adicht": ("a LabChart file", "Export it from LabChart as text."),
    ".atr": ("a WFDB annotation file", "Name the record's .hea file."),
    ".pkl": ("a Python pickle", "Save the array as .npy."),
}
REFUSED_SUFFIXES = (*UNSUPPORTED_BY_SUFFIX.keys() - {".atr"}, ".xml", ".pdf", ".xls", ".zip", ".ecg", ".h5", ".gdf")


def _ends_in_numbers(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 200))
        return bool(re.fullmatch(rb"[-+\d.,;:eE\s]{100,}", file.read()))


def _reader_by_signature(head: bytes) -> str | None:
    """Return the reader for the format whose signature begins `head`, or None."""
    return next((reader for signature, reader in SIGNATURES.items() if re.match(signature, head, re.DOTALL)), None)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def recognise(path: Path) -> str:
    """Return the name of the module that reads this file, or "gzip".

    A format that we recognise but cannot read raises an error that names the format.
    """
    head, suffix = _head(path), path.suffix.lower()
    if reader := _reader_by_signature(head) or READERS.get(suffix):
        return reader
    refusal = next((one for signature, one in UNSUPPORTED.items() if re.match(signature, head, re.DOTALL)), None)
    if suffix in TEXT_SUFFIXES and b"\0" not in head and _ends_in_numbers(path):
        # This is a table of numbers, even if its title looks like markup.
        return "text"
    if suffix == ".dat" and not refusal and b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff")):
        refusal = ("binary samples without a header", f"If it is a WFDB record, put {path.stem}.hea beside it.")
    if refusal := UNSUPPORTED_BY_SUFFIX.get(suffix, refusal):
        raise UserError(f"{path} is {refusal[0]}, which ecgrepro does not read. {refusal[1]}")
    return "text"


def _files_named_by(header: Path) -> Iterator[Path]:
    """Yield the signal files or segments that a WFDB header names, which are not recordings of their own."""
    with header.open(errors="replace") as file:
        lines = [line.split()[0] for line in file.read(1_000_000).splitlines() if line.strip() and line[0] != "#"]
    for name in lines[1:]:
        yield header.parent / (f"{name}.hea" if "/" in lines[0] else name)


def _may_be_a_recording(path: Path) -> bool:
    """Return whether a file may be a recording, judging by its suffix or first bytes.

    Unsupported formats and files that cannot be opened count too, so that the user is told about them.
    """
    try:
        return path.suffix.lower() in (*READERS, *TEXT_SUFFIXES, *REFUSED_SUFFIXES, ".dat") or bool(
            _reader_by_signature(_head(path))
        )
    except OSError:
        return True


def recordings_in(folder: Path) -> list[Path]:
    """Return the recordings in a folder and its subfolders, recognised by suffix or first bytes."""
    found = {
        path
        for path in folder.rglob("*")
        if path.is_file()
        and path.name not in ("SHA256SUMS.txt", "DICOMDIR")
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        and _may_be_a_recording(path)
        and not is_a_sheet(path)
    }
    headers = [path for path in found if path.suffix == ".hea" and os.access(path, os.R_OK)]
    return sorted(found - {part for path in headers for part in _files_named_by(path)})
