"""The demo cohort: simulated ECGs, written with each database's own layout, header conventions and quirks."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb

from ecgrepro.core.files import PathLike, atomic, remove, sha256
from ecgrepro.data.catalogue import DATABASES, SIMULATED_MARK, folder_of
from ecgrepro.data.simulation import heart

TWELVE_LEADS = ("I", "II", "III", "AVR", "AVL", "AVF", "V1", "V2", "V3", "V4", "V5", "V6")
FRANK_LEADS = ("vx", "vy", "vz")
HAND_HELD = "training2017"
HAND_HELD_CODES = {"healthy": "N", "fibrillation": "A", "supraventricular": "O", "coronary": "~"}


@dataclass(frozen=True)
class Record:
    """The description of one simulated record: its heart condition, its WFDB storage, and any faults."""

    name: str
    condition: str
    rate: int
    seconds: float = 120
    leads: tuple[str, ...] = ("ECG1", "ECG2")
    storage: str = "212"
    gain: str = "200"  # as the header spells it; 0 means uncalibrated
    bits: int = 12
    zero: int = 0
    offset_mv: float = 0
    start: str = ""
    comments: tuple[str, ...] = ()
    fault: str = ""
    newline: str = "\n"
    episodes: tuple[tuple[str, float, float], ...] = ()  # a rhythm's annotation, its start and its end
    dropouts: tuple[tuple[str, float, float], ...] = ()  # missing, flat or saturated, with its start and its end


# Real records lose their signal for any length of time, and anywhere: from the first sample, up to the last, or until
# just before one of the beat detector's blocks ends, as Challenge 2015's v433l does.
DROPOUTS = {
    "mitdb/103": (("missing", 0, 2.95),),
    "mitdb/119": (("flat", 60, 66.5), ("saturated", 117.3, 120)),
    "nsrdb/16273": (("flat", 50, 56),),
    "chfdb/chf02": (("missing", 50, 56),),
    "chfdb/chf04": (("saturated", 50, 56),),
    "fantasia/f1o02": (("flat", 0, 4.95), ("missing", 30, 30.02)),
    "ptbdb/patient002/s0020lre": (("missing", 36, 38.4),),
    "incartdb/I20": (("saturated", 0, 3),),
    "svdb/803": (("missing", 0, 2.95),),
    "cudb/cu03": (("missing", 5, 17),),
    "challenge-2015/v102s": (("missing", 0, 30.95),),
    "challenge-2015/a103s": (("flat", 0, 8.95),),
    "challenge-2017/training2017/A00004": (("saturated", 0, 27),),
}


def _mitdb() -> Iterator[Record]:
    leads = {"102": ("V5", "V2"), "114": ("V5", "MLII")}
    for name in ("100", "101", "102", "103", "106", "107", "114", "119", "200", "201", "202", "208", "213", "217"):
        condition = "paced" if name in ("102", "107", "217") else "arrhythmia"
        yield Record(name, condition, 360, leads=leads.get(name, ("MLII", "V1")), bits=11, zero=1024, newline="\r\n")


def _ptbdb() -> Iterator[Record]:
    """Yield the simulated PTB records, in which two patients have a second visit."""
    leads = tuple(lead.lower() for lead in TWELVE_LEADS) + FRANK_LEADS
    reasons = {"infarction": "Myocardial infarction", "healthy": "Healthy control", "heart_failure": "Cardiomyopathy"}
    conditions = ["infarction"] * 6 + ["healthy"] * 4 + ["heart_failure"]
    for patient, condition in enumerate(conditions, 1):
        for visit in range(2 if patient in (1, 7) else 1):
            yield Record(
                f"patient{patient:03}/s{patient:03}{visit}lre",
                condition,
                1000,
                38.4,
                leads,
                "16",
                "2000",
                16,
                comments=(" age: 60", " Diagnose:", f" Reason for admission: {reasons[condition]}"),
                newline="\r\n",
            )


def _incartdb() -> Iterator[Record]:
    for name, patient in {"I01": 1, "I02": 1, "I03": 2, "I20": 10, "I35": 16, "I38": 17, "I44": 20}.items():
        diagnoses = "" if patient == 2 else " <diagnoses> Coronary artery disease, arterial hypertension"
        comments = (f"<age>: 65 <sex>: F{diagnoses}", f" patient {patient}")
        yield Record(
            name, "coronary" if diagnoses else "arrhythmia", 257, 60, TWELVE_LEADS, "16", "306", 16, comments=comments
        )


def _ptbxl() -> Iterator[Record]:
    conditions = ["healthy"] * 6 + ["infarction"] * 4 + ["coronary", "fibrillation", "arrhythmia", "paced"]
    for rate, suffix in ((500, "hr"), (100, "lr")):
        for number, condition in enumerate(conditions, 1):
            name = f"records{rate}/00000/{number:05}_{suffix}"
            yield Record(name, condition, rate, 10, TWELVE_LEADS, "16", "1000.0(0)/mV", 16)


def _alarms() -> Iterator[Record]:
    bedside = Record("", "coronary", 250, 40, storage="16+24", gain="1000/mV", bits=16)
    kinds = {
        "a": replace(bedside, comments=("Asystole", "True alarm"), episodes=(("(ASYS", 32, 40),)),
        "f": replace(bedside, comments=("Ventricular_Flutter_Fib", "True alarm"), episodes=(("(VFL", 31, 40),)),
        "v": replace(bedside, comments=("Ventricular_Tachycardia", "False alarm"), fault="motion"),
    }
    for number in range(5):
        for letter, record in kinds.items():
            yield replace(record, name=f"{letter}10{number}s", leads=("II", "V", ("PLETH", "ABP")[number % 2]))


def _hand_held() -> Iterator[Record]:
    for number, condition in enumerate(list(HAND_HELD_CODES) * 5, 1):
        fault = "motion" * (HAND_HELD_CODES[condition] == "~")
        yield Record(f"{HAND_HELD}/A{number:05}", condition, 300, 30, ("ECG",), "16+24", "1000/mV", 16, fault=fault)


def _archive_hand_held(folder: Path, records: list[Record]) -> None:
    """Pack the Challenge 2017 records into one archive and write their labels, as PhysioNet has them."""
    labels = [f"{Path(record.name).name},{HAND_HELD_CODES[record.condition]}\n" for record in records]
    (folder / "REFERENCE-v3.csv").write_text("".join(labels))
    with zipfile.ZipFile(folder / f"{HAND_HELD}.zip", "w") as archive:
        for path in sorted((folder / HAND_HELD).iterdir()):
            archive.writestr(zipfile.ZipInfo(f"{HAND_HELD}/{path.name}"), path.read_bytes())
    remove(folder / HAND_HELD)


def _write_ptbxl_tables(folder: Path, records: list[Record]) -> None:
    codes = {"healthy": ("NORM", "NORM"), "infarction": ("IMI", "MI"), "coronary": ("ISC_", "STTC")}
    codes |= {"fibrillation": ("AFIB", ""), "arrhythmia": ("PVC", ""), "paced": ("PACE", "")}
    statements = [",diagnostic_class", "SR,", *map(",".join, codes.values())]
    table = ["ecg_id,patient_id,scp_codes,filename_lr,filename_hr"]
    slow, fast = ([record for record in records if record.rate == rate] for rate in (100, 500))
    for number, (low, high) in enumerate(zip(slow, fast, strict=True), 1):
        statement = f"{{'{codes[high.condition][0]}': 100.0, 'SR': 0.0}}"
        table.append(f'{number},{number + 300}.0,"{statement}",{low.name},{high.name}')
    for name, lines in {"scp_statements.csv": statements, "ptbxl_database.csv": table}.items():
        (folder / name).write_text("\n".join(lines) + "\n")


def cohort() -> dict[str, list[Record]]:
    """Return the descriptions of the simulated records, keyed by database."""
    holter = Record("", "healthy", 128, gain="0", start=" 8:04:00", comments=(" 32 M",))
    failing = replace(holter, condition="heart_failure", rate=250, comments=("Age: 71  Sex: M  NYHA class: III-IV",))
    resting = Record("", "healthy", 250, 60, ("RESP", "ECG"), "16", "2000", 16, offset_mv=8)
    long_term = Record("", "st_change", 250, 60, ("ML2", "MV2"), gain="200/mV", start="17:08:00 09/12/1994")
    healthy = ("16265", "16272", "16273", "16420", "16483", "19088")
    return {
        "mitdb": list(_mitdb()),
        "nsrdb": [replace(holter, name=name, fault="calibration" * (name == "19088")) for name in healthy],
        "chfdb": [replace(failing, name=f"chf0{number}") for number in range(1, 7)],
        "fantasia": [
            *(replace(resting, name=name) for name in ("f1o01", "f1o02", "f1y01")),
            Record("f2y02", "healthy", 333, 60, ("RESP", "ECG", "BP"), gain="819.2"),
        ],
        "ptbdb": list(_ptbdb()),
        "ptb-xl": list(_ptbxl()),
        "incartdb": list(_incartdb()),
        "svdb": [Record(str(name), "supraventricular", 128, 60, bits=10) for name in range(800, 810)],
        "vfdb": [
            Record(name, "coronary", 250, 90, ("ECG", "ECG"), episodes=(("(VFL", 25, 50), ("(ASYS", 60, 75)))
            for name in ("418", "420", "423", "425", "427")
        ],
        "cudb": [
            Record(f"cu0{number}", "infarction", 250, 60, ("ECG",), gain="400", episodes=(("[", 30, 55),))
            for number in range(1, 6)
        ],
        "challenge-2017": list(_hand_held()),
        "challenge-2015": list(_alarms()),
        "stdb": [Record(str(name), "st_change", 360, 60, ("ECG", "ECG"), gain="296") for name in range(300, 305)],
        "ltstdb": [
            *(replace(long_term, name=name) for name in ("s20011", "s20021", "s20271", "s20272")),
            replace(long_term, name="s30661", leads=("V4", "V3", "II")),
        ],
        "nstdb": [
            *(Record(name, "arrhythmia", 360, 10, ("MLII", "V1")) for name in ("118e00", "119e_6")),
            *(Record(name, "", 360, 60, ("noise1", "noise2"), gain="0") for name in ("bw", "em", "ma")),
        ],
    }


def _noise(record: Record, rng: np.random.Generator) -> np.ndarray:
    """Return smoothed white noise, as samples × leads, that imitates the nstdb record of this name."""
    smoothing = np.hanning({"bw": 720, "em": 60, "ma": 5}[record.name])
    white = rng.normal(size=(len(record.leads), round(record.seconds * record.rate)))
    return np.stack([0.3 * np.convolve(lead, smoothing / np.linalg.norm(smoothing), "same") for lead in white], 1)


def _digitise(record: Record, millivolts: np.ndarray) -> np.ndarray:
    """Convert a signal to ADC units, adding the record's non-ECG channels, calibration pulses and dropouts."""
    time = np.arange(len(millivolts)) / record.rate
    if "RESP" in record.leads:
        millivolts[:, record.leads.index("RESP")] = np.sin(2 * np.pi * time / 4.5)
    for name in {"PLETH", "ABP"} & set(record.leads):
        millivolts[:, record.leads.index(name)] = heart.pulse_wave(np.arange(0, record.seconds, 0.8), time, 0.08, 0.3)
    if record.fault == "calibration":
        pulses = np.where(time % 1 < 0.5, 0.7, -0.7) * np.exp(-(time % 0.5) / 0.7)
        millivolts[time < 12] = pulses[time < 12, None]
    gain = float(re.split("[(/]", record.gain)[0]) or 200
    top = 2 ** (record.bits - 1) - 1
    digital = np.clip(np.round((millivolts + record.offset_mv) * gain), -top, top).astype(int) + record.zero
    levels = {
        "flat": record.zero,
        "saturated": record.zero + top,
        "missing": -(2 ** (11 if record.storage == "212" else 15)),
    }
    for kind, start, end in record.dropouts:
        digital[(time >= start) & (time < end)] = levels[kind]
    return digital


def _pack(digital: np.ndarray, storage: str) -> bytes:
    """Return the bytes of a signal file in the WFDB format `storage`."""
    if storage == "16":
        return digital.astype("<i2").tobytes()
    # This is a MATLAB 4 file whose variable `val` has one row of int16 for each signal.
    if storage == "16+24":
        head = np.array([30, digital.shape[1], len(digital), 0, 4], "<i4")
        return head.tobytes() + b"val\0" + digital.astype("<i2").tobytes()
    first, second = (np.pad(digital.ravel(), (0, digital.size % 2)) & 0xFFF).reshape(-1, 2).T
    return np.stack([first & 0xFF, first >> 8 | (second >> 8) << 4, second & 0xFF], 1).astype(np.uint8).tobytes()


def write_record(folder: Path, database: str, record: Record, seed: int) -> None:
    """Simulate one record, and write its signal files, its header and any annotation file."""

    def generator(name: str) -> np.random.Generator:
        return np.random.default_rng([seed, zlib.crc32(f"{database}/{name}".encode())])

    stem = folder / record.name
    stem.parent.mkdir(parents=True, exist_ok=True)
    subject = DATABASES[database].subject(record.name, "\n".join(line.strip() for line in record.comments))
    record_rng = generator(f"{record.name}.dat")
    if record.condition:
        signal, beats = heart.simulate_ecg(
            record.condition, record.rate, record.seconds, len(record.leads), generator(subject), record_rng
        )
    else:
        signal, beats = _noise(record, record_rng), []
    if record.fault == "motion":
        signal += 4 * _noise(replace(record, name="em"), record_rng)
    marks = [(0.0, "+", "(N"), *((at, symbol, "") for at, symbol in beats if database != "vfdb")]
    for note, start, end in record.episodes:
        wave = heart.ventricular_fibrillation(record.rate, end - start, record_rng) * (0.02 if note == "(ASYS" else 1)
        signal[round(start * record.rate) :][: len(wave)] = wave[:, None]
        edges = [(start, "[", ""), (end, "]", "")] if note == "[" else [(start, "+", note), (end, "+", "(N")]
        marks = sorted([*(mark for mark in marks if not start <= mark[0] < end), *edges])
    digital, suffix = _digitise(record, signal), "mat" if record.storage == "16+24" else "dat"
    files = np.array([f"{stem.name}.{'xyz' if lead in FRANK_LEADS else suffix}" for lead in record.leads])
    for name in set(files.tolist()):
        stem.with_name(name).write_bytes(_pack(digital[:, files == name], record.storage))
    lines = [f"{stem.name} {len(record.leads)} {record.rate} {len(digital)} {record.start}".strip()]
    for name, lead, samples in zip(files, record.leads, digital.T, strict=True):
        checksum = (samples.sum() + 32768) % 65536 - 32768
        lines.append(
            f"{name} {record.storage} {record.gain} {record.bits} {record.zero} {samples[0]} {checksum} 0 {lead}"
        )
    lines += [f"#{comment}" for comment in (*record.comments, f" {SIMULATED_MARK}: not a person")]
    stem.with_suffix(".hea").write_bytes("".join(line + record.newline for line in lines).encode())
    if database in ("mitdb", "svdb", "vfdb", "cudb"):
        times, symbols, notes = map(list, zip(*marks, strict=True))
        positions = (np.array(times) * record.rate).astype(int)
        wfdb.wrann(stem.name, "atr", positions, symbols, aux_note=notes, write_dir=str(stem.parent))


def write_lists(folder: Path, records: list[str]) -> None:
    """Write a database's RECORDS and SHA256SUMS.txt files."""
    (folder / "RECORDS").write_text("".join(f"{record}\n" for record in records))
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != "SHA256SUMS.txt")
    (folder / "SHA256SUMS.txt").write_text("".join(f"{sha256(f)} {f.relative_to(folder).as_posix()}\n" for f in files))


def _write_alarms(folder: Path, records: list[Record]) -> None:
    lines = [f"{one.name},{one.comments[0]},{int(one.comments[1] == 'True alarm')}\n" for one in records]
    (folder / "ALARMS").write_text("".join(lines))


def simulate(mirror: PathLike, seed: int) -> None:
    """Write a simulated copy of every database into the folder `mirror`."""
    for database, records in cohort().items():
        with atomic(Path(mirror) / folder_of(database)) as folder:
            for record in records:
                dropouts = DROPOUTS.get(f"{database}/{record.name}", ())
                write_record(folder, database, replace(record, dropouts=dropouts), seed)
            if database == "ptb-xl":
                _write_ptbxl_tables(folder, records)
            if database == "challenge-2017":
                # This database has no RECORDS or checksum list on PhysioNet either.
                _archive_hand_held(folder, records)
            elif database == "challenge-2015":
                # PhysioNet is not known to have any list but ALARMS for this database.
                _write_alarms(folder, records)
            else:
                write_lists(folder, [record.name for record in records])
