"""Compare our beat detector with SleepECG's and NeuroKit2's, and our noise detection with NeuroKit2's.

Usage: python benchmarks/detectors.py MIRROR

Every method is given the same recordings, which come from the shipped model's test patients.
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
from ecgrepro.models.rhythm.annotated import AnnotatedLead, read_annotated
from ecgrepro.signals.aami import match
from ecgrepro.signals.windows import resample
from ecgrepro.studies.rhythm.cohort import sources
from ecgrepro.studies.rhythm.plan import Settings

SNR_DB = 6  # the signal-to-noise ratio after adding nstdb's electrode motion
Detector = Callable[[np.ndarray, int], np.ndarray]


def our_beats(signal: np.ndarray, rate: int) -> np.ndarray:
    return ecgrepro.predict(signal, rate).beats.query("label != 'unreadable'")["time_s"].to_numpy()


def neurokit_beats(signal: np.ndarray, rate: int) -> np.ndarray:
    return np.asarray(neurokit2.ecg_peaks(neurokit2.ecg_clean(signal, rate), rate)[1]["ECG_R_Peaks"]) / rate


DETECTORS: dict[str, Detector] = {
    "ecgrepro": our_beats,
    "SleepECG": lambda signal, rate: detect_heartbeats(signal, rate) / rate,
    "NeuroKit2": neurokit_beats,
}


def detection_scores(method: Detector, leads: list[AnnotatedLead], noise: np.ndarray | None) -> str:
    """Return a detector's sensitivity and positive predictivity in percent, as two cells of a Markdown table."""
    counts = np.zeros(3)
    for lead in leads:
        assert lead.beats is not None
        signal = np.nan_to_num(lead.signal.astype(float))
        if noise is not None:
            added = np.resize(resample(noise, 360, lead.rate), len(signal))
            signal = signal + added * signal.std() / added.std() * 10 ** (-SNR_DB / 20)
        detected = method(signal, round(lead.rate))
        detected = detected[lead.rhythm_at(detected) != FIBRILLATION]
        counts += (match(detected, lead.beats[0]) >= 0).sum(), len(lead.beats[0]), len(detected)
    return f"{100 * counts[0] / counts[1]:.2f} | {100 * counts[0] / counts[2]:.2f}"


def neurokit_noise(signal: np.ndarray, rate: int, method: str) -> float:
    """Return NeuroKit2's signal quality as a score that is higher for a noisier signal."""
    try:
        quality = neurokit2.ecg_quality(neurokit2.ecg_clean(signal, rate), sampling_rate=rate, method=method)
    except (ValueError, IndexError, ZeroDivisionError):
        # NeuroKit2 found too few beats, which counts as its worst grade.
        return 2
    grades = ["Excellent", "Barely acceptable", "Unacceptable"]
    return grades.index(quality) if isinstance(quality, str) else -float(np.nan_to_num(np.mean(quality)))


def our_noise(signal: np.ndarray, rate: int) -> float:
    """Return the fraction of a signal's seconds that ecgrepro labels unreadable."""
    return (ecgrepro.predict(signal, rate).beats["label"] == "unreadable").sum() / (len(signal) / rate)


def main(mirror: str) -> None:
    """Download the test recordings, and print the two comparisons as Markdown tables."""
    warnings.simplefilter("ignore")
    wanted = [
        source
        for source in sources(0)
        if source.database in ("mitdb", "svdb", "nstdb") or source.diagnosis in ("normal", "noisy")
    ]
    with tempfile.TemporaryDirectory() as scratch:
        manifest = Path(scratch, "manifest.json")
        download(wanted, mirror, scratch, manifest, whole_files=False, parallel=2, timeout=30, retries=5)
        records, noises = read_annotated(manifest, lambda _, fold: fold == Settings().test_fold)
        leads = [lead for source in records for record in source.process(list) for lead in record if lead.is_standard]
    holter, strips = [lead for lead in leads if lead.beats], [lead for lead in leads if lead.label]
    print(f"{len(holter)} Holter records and {len(strips)} hand-held strips\n")
    print("| Detector | Found | Right | Found, with motion | Right, with motion |\n|---|---|---|---|---|")
    for name, method in DETECTORS.items():
        print(
            f"| {name} | {detection_scores(method, holter, None)} | {detection_scores(method, holter, noises[2])} |",
            flush=True,
        )
    print("\n| Noise score | Area under the ROC curve |\n|---|---|")
    noise_scorers: dict[str, Callable[[np.ndarray, int], float]] = {"ecgrepro": our_noise}
    for kind in ("averageQRS", "zhao2018", "templatematch"):
        noise_scorers[f"NeuroKit2, {kind}"] = lambda signal, rate, kind=kind: neurokit_noise(signal, rate, kind)
    for name, scorer in noise_scorers.items():
        scores = [scorer(lead.signal.astype(float), round(lead.rate)) for lead in strips]
        print(f"| {name} | {roc_auc_score([lead.label == 'noisy' for lead in strips], scores):.3f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
