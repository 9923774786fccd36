"""Time `ecgrepro.score` beside `scipy.stats.bootstrap` over patients with scikit-learn's metrics.

python benchmarks/scoring.py
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from sklearn import metrics

import ecgrepro

# The numbers of rows, patients and classes.
SIZES = ((2_000, 50, 2), (50_000, 500, 3), (1_000_000, 2_000, 5), (1_000_000, 200_000, 2))
RESAMPLES = 1000
# SciPy's time is proportional to its resamples, so on a large table it does fewer and its time is scaled up.
SCIPY_ROWS_IN_ALL = 5_000_000


def made_up_predictions(rows: int, patients: int, classes: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    subject = np.sort(random.integers(patients, size=rows))
    label = random.integers(classes, size=rows)
    offsets = random.normal(size=(patients, classes))[subject]
    odds = np.exp(2 * np.eye(classes)[label] + offsets + random.normal(size=(rows, classes)))
    table = pd.DataFrame(odds / odds.sum(axis=1, keepdims=True)).add_prefix("p_")
    return table.assign(subject=subject, label=label)


def with_scipy(table: pd.DataFrame, resamples: int) -> None:
    """Bootstrap each class's sensitivity, PPV, F1 and AUROC. That is less than `ecgrepro.score` does."""
    rows_of = list(table.groupby("subject").indices.values())
    label, probabilities = table["label"].to_numpy(), table.filter(like="p_").to_numpy()
    predicted = probabilities.argmax(axis=1)

    def statistic(patients: np.ndarray) -> np.ndarray:
        rows = np.concatenate([rows_of[patient] for patient in patients])
        areas = [metrics.roc_auc_score(label[rows] == at, one[rows]) for at, one in enumerate(probabilities.T)]
        return np.concatenate([*metrics.precision_recall_fscore_support(label[rows], predicted[rows])[:3], areas])

    stats.bootstrap((np.arange(len(rows_of)),), statistic, n_resamples=resamples, method="percentile", rng=0)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    score = ecgrepro.score
    print("rows,patients,classes,function_s,command_s,scipy_s,times_as_fast")
    for size in SIZES:
        table = made_up_predictions(*size)
        ours = seconds(lambda table=table: score(table).table)
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(path := Path(folder, "model.csv"), index=False)
            command = [str(Path(sys.executable).with_name("ecgrepro")), "score", str(path)]
            from_file = seconds(partial(subprocess.run, command, check=True, capture_output=True))
        resamples = min(RESAMPLES, SCIPY_ROWS_IN_ALL // len(table))
        theirs = seconds(partial(with_scipy, table, resamples)) * RESAMPLES / resamples
        print(*size, *(f"{value:.2f}" for value in (ours, from_file, theirs, theirs / ours)), sep=",", flush=True)


if __name__ == "__main__":
    main()
