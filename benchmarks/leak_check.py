"""Measure the leak check on real recordings: the copies that it finds, its false alarms, and its time and memory.

python benchmarks/leak_check.py MIRROR [WINDOWS]
"""

import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy import signal

import ecgrepro

# Each database, its window's length in samples, and how many seconds of each record to use.
CASES = (("mitdb", 360, 900), ("mitdb", 720, 900), ("svdb", 256, 500), ("chfdb", 500, 2000), ("nsrdb", 500, 2000))
CASES += (("ptbdb", 2000, 60),)
# These were not looked at while the check was designed.
CASES += (("stdb", 720, 600), ("vfdb", 1250, 1200))
COPIES = 300


def leads_by_subject(mirror: Path, database: str, seconds: int) -> dict[str, np.ndarray]:
    folder = mirror / database / "1.0.0"
    leads = {}
    for name in (folder / "RECORDS").read_text().split():
        header = wfdb.rdheader(folder / name)
        record = wfdb.rdrecord(folder / name, channels=[0], sampto=min(header.sig_len, int(seconds * header.fs)))
        if (database, name) != ("mitdb", "202"):  # the same person as 201
            leads.setdefault(name.split("/")[0], np.nan_to_num(record.p_signal[:, 0]).astype(np.float32))
    return leads


def check(known: np.ndarray, scored: np.ndarray) -> pd.DataFrame:
    parts = ["train"] * len(known) + ["test"] * len(scored)
    table = pd.DataFrame({"subject": parts, "part": parts})
    return ecgrepro.check_split(table, np.concatenate([known, scored]), neighbours=False).copies


def error_rates(mirror: Path, database: str, length: int, seconds: int) -> dict[str, str]:
    """Train on every other window of half the people. Test on the other people, and on altered training windows."""
    leads = list(leads_by_subject(mirror, database, seconds).values())
    cut = lambda lead, size: lead[: len(lead) // size * size].reshape(-1, size)  # noqa: E731
    stretches = np.concatenate([cut(lead, 2 * length) for lead in leads[::2]])
    known = stretches[:, :length]
    others = np.concatenate([cut(lead, length) for lead in leads[1::2]])
    rng = np.random.default_rng(0)
    chosen = stretches[rng.choice(len(stretches), min(COPIES, len(stretches)), replace=False)]
    same = chosen[:, :length]
    spread = same.std(axis=1, keepdims=True)
    noisy = lambda x, share: x + share * spread * rng.normal(size=x.shape)  # noqa: E731
    shifted = lambda share: chosen[:, max(1, int(share * length)) :][:, :length]  # noqa: E731
    changes: dict[str, Callable[[], np.ndarray]] = {
        "Shifted by 1 sample": lambda: shifted(0),
        **{f"Shifted by {share:.0%}": lambda share=share: shifted(share) for share in (0.05, 0.5, 0.7, 0.8, 0.9)},
        "Inverted and rescaled": lambda: 1024 - 200 * same,
        "Rounded to 0.02 mV": lambda: (same * 50).round() / 50,
        "Resampled to 70% and back": lambda: signal.resample_poly(
            signal.resample_poly(same, 7, 10, axis=1, padtype="line"), 10, 7, axis=1, padtype="line"
        )[:, :length],
        **{f"{share:.0%} noise": lambda share=share: noisy(same, share) for share in (0.02, 0.05)},
        "Shifted by 25%, inverted, 2% noise": lambda: -noisy(shifted(0.25), 0.02),
    }
    scored = np.concatenate([others, *(change() for change in changes.values())]).astype(np.float32)
    is_found = np.isin(np.arange(len(scored)), check(known, scored)["row"] - len(known))
    found = is_found[len(others) :].reshape(len(changes), -1).mean(axis=1)
    rates = {name: f"{100 * share:.0f}" for name, share in zip(changes, found, strict=True)}
    return rates | {"Other people's windows flagged": f"{is_found[: len(others)].sum()} of {len(others):,}"}


def time_many_windows(mirror: Path, count: int) -> None:
    """Cut windows of 360 samples at random from both leads of mitdb, with a fifth of the people in the test."""
    folder = mirror / "mitdb/1.0.0"
    names = [name for name in (folder / "RECORDS").read_text().split() if name != "202"]
    windows = np.empty((count, 360), np.float32)
    person = np.arange(count) * len(names) // count
    rng = np.random.default_rng(0)
    for number, name in enumerate(names):
        lead = wfdb.rdrecord(folder / name).p_signal.T.ravel().astype(np.float32)
        rows = np.flatnonzero(person == number)
        windows[rows] = np.lib.stride_tricks.sliding_window_view(lead, 360)[
            rng.integers(len(lead) - 360, size=len(rows))
        ]
    table = pd.DataFrame({"subject": person, "part": np.where(person % 5, "train", "test"), "label": person % 2})
    started, processor = time.perf_counter(), time.process_time()
    report = ecgrepro.check_split(table, windows)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    print(
        f"{count:,} windows: {time.perf_counter() - started:.0f} s, {time.process_time() - processor:.0f} s of "
        f"processor time, and {peak / windows.nbytes:.2f} times the array's memory. {len(report.copies)} were flagged."
    )


if __name__ == "__main__":
    if len(sys.argv) > 2:
        time_many_windows(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        columns = {f"{name}, {length}": error_rates(Path(sys.argv[1]), name, length, s) for name, length, s in CASES}
        print(pd.DataFrame(columns).to_string())
