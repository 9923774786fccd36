"""Time `ecgrepro predict` and two other beat detectors, from launch to exit, on the same day of real ECG.

The day is 23 hours of mitdb's records, joined end to end. This needs Linux.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from timing import python, turns

from ecgrepro.core.store import read_json
from ecgrepro.data.physionet.download import download
from ecgrepro.data.physionet.records import read_leads
from ecgrepro.specs import Source

RATE = 360
READ = "import wfdb; ecg = wfdb.rdrecord('day').p_signal[:, 0]; "
SLEEPECG = f"import sleepecg; sleepecg.detect_heartbeats(ecg, {RATE})"
NEUROKIT = f"import neurokit2 as nk; nk.ecg_peaks(nk.ecg_clean(ecg, {RATE}), {RATE})"
PREDICT = (Path(sys.executable).with_name("ecgrepro"), "predict")
COMMANDS = {
    ("ecgrepro, default model", "WFDB"): (*PREDICT, "day.hea"),
    ("ecgrepro, default model", "CSV with times"): (*PREDICT, "day.csv"),
    ("ecgrepro, `arrhythmia`", "WFDB"): (*PREDICT, "day.hea", "--model", "arrhythmia"),
    ("ecgrepro, `heart_failure`", "WFDB"): (*PREDICT, "day.hea", "--model", "heart_failure"),
    ("SleepECG, beat times only", "WFDB"): (sys.executable, "-c", READ + SLEEPECG),
    ("NeuroKit2, beat times only", "WFDB"): (sys.executable, "-c", READ + NEUROKIT),
}
# A child's peak memory starts at its parent's size, so each command is launched from this small process.
PEAK_KB = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write_day(folder: Path, mirror: str) -> None:
    """Download mitdb, and write its records end to end as one WFDB record and as one CSV file."""
    manifest = folder / "manifest.json"
    download([Source(database="mitdb")], mirror, folder, manifest, whole_files=False, parallel=2, timeout=30, retries=5)
    records = read_json(manifest, "downloads")["sources"][0]["records"]
    day = np.concatenate([next(read_leads(folder, record))[1] for record in records])[: 86_400 * RATE]
    wfdb.wrsamp("day", RATE, ["mV"], ["ECG"], day[:, None].astype(float), fmt=["16"], write_dir=str(folder))
    table = pd.DataFrame({"time (s)": np.arange(len(day)) / RATE, "ECG (mV)": day})
    table.to_csv(folder / "day.csv", index=False, float_format="%.4f")


def measure(folder: Path, mirror: str, repeats: int) -> Iterator[tuple[str, str, list[float], float]]:
    """Run the commands, and return each one's name, file format, seconds in each repeat and peak megabytes."""
    folder.mkdir()
    write_day(folder, mirror)
    taken: dict[tuple[str, str], list[float]] = {name: [] for name in COMMANDS}
    peaks = {}
    for name in turns(list(COMMANDS), repeats):
        started = time.perf_counter()
        peaks[name] = int(python(folder, "-c", PEAK_KB, *COMMANDS[name])) * 1024 / 1e6
        taken[name].append(time.perf_counter() - started)
    return ((*name, taken[name], peaks[name]) for name in COMMANDS)
