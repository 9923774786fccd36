"""Our detector and noise model beside SleepECG's and NeuroKit2's: python benchmarks/detectors.py MIRROR

All are given the same recordings of the shipped model's test people.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import neurokit2
import numpy as np
from sklearn.metrics import roc_auc_score
from sleepecg import detect_heartbeats

import ecgrepro
from ecgrepro.data.physionet.download import download
from ecgrepro.inference.reference import FIBRILLATION
from ecgrepro.models.rhythm.annotated import Annotated, read_annotated
from ecgrepro.signals.aami import match
from ecgrepro.signals.windows import resample
from ecgrepro.studies.rhythm.cohort import sources
from ecgrepro.studies.rhythm.plan import Settings

NOISE_DB = 6  # the ECG's variance over that of nstdb's electrode motion
Method = Callable[[np.ndarray, int], np.ndarray]


def ours(signal: np.ndarray, rate: int) -> np.ndarray:
    return ecgrepro.predict(signal, rate).beats.query("label != 'unreadable'")["time_s"].to_numpy()


def neurokit(signal: np.ndarray, rate: int) -> np.ndarray:
    return np.asarray(neurokit2.ecg_peaks(neurokit2.ecg_clean(signal, rate), rate)[1]["ECG_R_Peaks"]) / rate


DETECTORS: dict[str, Method] = {
    "ecgrepro": ours,
    "SleepECG": lambda signal, rate: detect_heartbeats(signal, rate) / rate,
    "NeuroKit2": neurokit,
}


def detection(method: Method, leads: list[Annotated], noise: np.ndarray | None) -> str:
    counts = np.zeros(3)
    for lead in leads:
        assert lead.beats is not None
        signal = np.nan_to_num(lead.signal.astype(float))
        if noise is not None:
            added = np.resize(resample(noise, 360, lead.rate), len(signal))
            signal = signal + added * signal.std() / added.std() * 10 ** (-NOISE_DB / 20)
        found = method(signal, round(lead.rate))
        found = found[lead.rhythm_at(found) != FIBRILLATION]
        counts += (match(found, lead.beats[0]) >= 0).sum(), len(lead.beats[0]), len(found)
    return f"{100 * counts[0] / counts[1]:.2f} | {100 * counts[0] / counts[2]:.2f}"


def neurokit_noise(signal: np.ndarray, rate: int, method: str) -> float:
    try:
        quality = neurokit2.ecg_quality(neurokit2.ecg_clean(signal, rate), sampling_rate=rate, method=method)
    except (ValueError, IndexError, ZeroDivisionError):
        return 2  # it found too few beats, which is its worst verdict
    grades = ["Excellent", "Barely acceptable", "Unacceptable"]
    return grades.index(quality) if isinstance(quality, str) else -float(np.nan_to_num(np.mean(quality)))


def our_noise(signal: np.ndarray, rate: int) -> float:
    return (ecgrepro.predict(signal, rate).beats["label"] == "unreadable").sum() / (len(signal) / rate)


def main(mirror: str) -> None:
    warnings.simplefilter("ignore")
    wanted = [
        source
        for source in sources(0)
        if source.database in ("mitdb", "svdb", "nstdb") or source.diagnosis in ("normal", "noisy")
    ]
    with tempfile.TemporaryDirectory() as scratch:
        manifest = Path(scratch, "manifest.json")
        download(wanted, mirror, scratch, manifest, whole_files=False, parallel=2, timeout=30, retries=5)
        found, noises = read_annotated(manifest, lambda _, fold: fold == Settings().test_fold)
        leads = [lead for source in found for record in source.process(list) for lead in record if lead.is_standard]
    holter, strips = [lead for lead in leads if lead.beats], [lead for lead in leads if lead.label]
    print(f"{len(holter)} Holter records and {len(strips)} hand-held strips\n")
    print("| Detector | Found | Right | Found, with motion | Right, with motion |\n|---|---|---|---|---|")
    for name, method in DETECTORS.items():
        print(f"| {name} | {detection(method, holter, None)} | {detection(method, holter, noises[2])} |", flush=True)
    print("\n| Noise score | Area under the ROC curve |\n|---|---|")
    judges: dict[str, Callable[[np.ndarray, int], float]] = {"ecgrepro": our_noise}
    for way in ("averageQRS", "zhao2018", "templatematch"):
        judges[f"NeuroKit2, {way}"] = lambda signal, rate, way=way: neurokit_noise(signal, rate, way)
    for name, judge in judges.items():
        scores = [judge(lead.signal.astype(float), round(lead.rate)) for lead in strips]
        print(f"| {name} | {roc_auc_score([lead.label == 'noisy' for lead in strips], scores):.3f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
