"""Small files in each device's form, and a fuzzer for their readers.

For a longer run, give the number of rounds: python tests/device_files.py 2000
"""

import faulthandler
import gzip
import json
import struct
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import edfio
import h5py
import numpy as np
import openpyxl
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings import read_recording
from ecgrepro.data.recordings.base import Hints
from ecgrepro.data.simulation import heart

RATE = 250
ECG = heart.simulate_ecg("healthy", RATE, 30, 1, *np.random.default_rng(0).spawn(2))[0][:, 0].round(3)
TOKENS = [
    b"",
    b"\n",
    b"\r",
    b",",
    b";",
    b"\t",
    b" ",
    b'"',
    b"-",
    b"0",
    b"-1",
    b"nan",
    b"inf",
    b"!",
    b"1e308",
    b"1e-320",
]
TOKENS += [b"9" * 25, b"\0", b"\xff", b"[", b"{", b"/", b"x4", b"+", b":", b"99:99:99", b"2020/13/45 1:2"]
HANG_SECONDS = 120


def table(header, *columns):
    separator = next(mark for mark in "\t;," if mark in header)
    return f"{header}\n" + "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def atc(*leads):
    def block(name, data):
        start = name + struct.pack("<I", len(data)) + data
        return start + struct.pack("<I", sum(start))

    names = (b"ecg ", b"ecg2", b"ecg3")
    samples = [block(name, np.round(2000 * x).astype("<i2").tobytes()) for name, x in zip(names, leads, strict=False)]
    form = block(b"fmt ", struct.pack("<BHHBH", 1, RATE, 500, 0, 0))
    return b"ALIVE\0\0\0" + struct.pack("<I", 2) + block(b"info", bytes(264)) + form + b"".join(samples)


def dicom(path, samples=ECG):
    def item(**fields):
        made = Dataset()
        made.update(fields)
        return made

    def group(length):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeMeaning=name)],
                ChannelSensitivity="0.5",
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in ("Lead I (Einthoven)", "Lead II")
        ]
        return item(
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=length,
            SamplingFrequency=RATE,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=np.round(2000 * np.column_stack([-samples, samples])[:length]).astype("<i2").tobytes(),
        )

    dataset = item(SOPClassUID=uid.GeneralECGWaveformStorage, SOPInstanceUID="1.2.3")
    dataset.WaveformSequence, dataset.file_meta = [group(300), group(len(samples))], FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.save_as(path, enforce_file_format=True)


def matlab_7_3(path):
    """HDF5 behind MATLAB's header, with each matrix transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file["ECG/data"], file["ECG/Fs"] = np.column_stack([-ECG, ECG]), [[float(RATE)]]
        file["ECG/units"] = np.array([[ord("m")], [ord("V")]], "u2")
        file["ECG/units"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def everything(folder):
    x, rows = ECG[:500], np.arange(500)
    steps, blank = np.round(1000 * x).astype(int), [""] * len(x)
    device = {
        "a": {
            "sensor": ["ECG"],
            "column": ["nSeq", "A2"],
            "sampling rate": 100,
            "device": "bitalino",
            "resolution": [4, 10],
        }
    }
    contents = {
        "seconds.csv": table("time (s),ECG (mV)", rows / RATE, x),
        "millis.csv": table("millis;adc", (rows * 1.024).astype(int), steps),
        "packets.csv": table("time_ms,ecg,hr", [str(4 * row) * (not row % 20) for row in rows], x, blank),
        "dates.csv": table("Time\tECG", [f"2020/01/02 10:00:{row / RATE:06.3f}" for row in rows], x),
        "clock.csv": table("'Elapsed time','MLII'\n'0.004 sec','mV'", [f"'0:{row / RATE:06.3f}'" for row in rows], x),
        "apple.csv": "Name,X\nSample Rate,512 hertz\n\nUnit,µV\n\n" + "\n".join(map(str, steps)),
        "biopac.txt": table("a.acq\n4 msec/sample\n1 channels\nECG\nmV\nmin\tCH1\n\t500", rows / 15_000, x),
        "plux.txt": f"# OpenSignals\n# {json.dumps(device)}\n" + table("#\t", rows % 16, steps),
        "cell.csv": f'Date,Signal,Frequency,Wear position\n1,"{",".join(map(str, steps))}",250,1\n',
        "rows.csv": f"t,{','.join(map(str, rows / RATE))}\necg,{','.join(map(str, x))}\n",
        "one.hea": "one 2 125 160\nsignal.dat 16x2 1000(0)/mV 16 0 0 0 0 II\nsignal.dat 16 1/NU 16 0 0 0 0 Resp\n",
        "many.hea": "many/2 1 250 1000\npart 500\npart 500\n",
        "a.atc": atc(x, x),
        "a.edf": edfio.Edf([edfio.EdfSignal(x, RATE)], annotations=[]).to_bytes().replace(b"EDF+C", b"EDF+D"),
        "a.bdf": edfio.Bdf([edfio.BdfSignal(x, RATE)]).to_bytes(),
    }
    contents["a.csv.gz"] = gzip.compress(contents["seconds.csv"].encode(), mtime=0)
    for name, content in contents.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    steps.astype("<i2").tofile(folder / "signal.dat")
    (folder / "part.hea").write_text("part 1 250 500\nsignal.dat 16 1000/mV 16 0 0 0 0 II\n")
    dicom(folder / "a.dcm", x)
    np.savez(folder / "a.npz", ecg=x, t=rows / RATE)
    book = openpyxl.Workbook()
    for row in zip(rows[:100] / RATE, x, strict=False):
        book.active.append(row)
    book.save(folder / "a.xlsx")
    return [folder / name for name in (*contents, "a.dcm", "a.npz", "a.xlsx")]


def _damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 5)):
        # Most of what a parser decides lies near the start.
        at, token = (
            int(rng.integers(1 + min(len(content), rng.choice([80, 600, 10**6])))),
            TOKENS[rng.integers(len(TOKENS))],
        )
        match rng.integers(6):
            case 0:
                del content[at + 200 * rng.integers(9) :]
            case 1:
                content[at : at + len(token)] = token
            case 2:
                content[at : at + 1] = bytes([rng.integers(256)])
            case 3:
                content[at:at] = content[at : at + rng.integers(200)]
            case 4:
                content = content.replace(TOKENS[rng.integers(1, 10)], token)
            case _:
                content[at : at + rng.integers(8)] = token
    return bytes(content)


def fuzz(paths, rounds, seed):
    """Any exception but a message that names the file is raised, and so is a warning, which users would see."""
    rng, outcomes = np.random.default_rng(seed), Counter()
    for path in paths:
        whole = path.read_bytes()
        assert read_recording(path, Hints()).samples, path
        for _ in range(rounds):
            path.write_bytes(_damaged(whole, rng))
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("error", RuntimeWarning)
                    recording = read_recording(path, Hints(rate=RATE if rng.random() < 0.3 else None))
                    end = min(recording.samples, 5000)
                    assert len(recording.between(0, end)) == end, path
                outcomes["read"] += 1
            except (UserError, FileNotFoundError) as error:
                assert str(path.parent) in str(error), error
                outcomes["refused"] += 1
    return outcomes


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]) // 50):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        with tempfile.TemporaryDirectory() as scratch:
            print(seed, dict(fuzz(everything(Path(scratch)), 50, seed + 1)), flush=True)
