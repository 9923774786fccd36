"""The parts of a dataset that evidence keeps: a few windows for figures, and measures that need the signal itself.

Each public function yields (name, array) pairs, which readers find in `Samples.excerpts`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.physionet.records import read_leads
from ecgrepro.signals.acquisition import LOWEST_RATE, acquisition_features
from ecgrepro.signals.noise import KINDS
from ecgrepro.signals.quality import is_square_wave

RAW_SECONDS = 8
CALIBRATION_EXAMPLES = 3
ACQUISITION_WINDOWS_PER_CLASS = 1000
Excerpts = Iterator[tuple[str, np.ndarray]]


def _typical_rows(dataset: Dataset) -> np.ndarray:
    """Return the row number of one typical sample of each class.

    Of up to a hundred rows spread through the class, it is the one with the highest cosine similarity to their median.
    """
    chosen = []
    for name in dataset.classes:
        rows = np.flatnonzero(dataset.table["label"] == name)
        rows = rows[:: len(rows) // 100 + 1]
        x = dataset.x[rows].reshape(len(rows), -1).astype(np.float32)
        chosen.append(rows[np.argmax(x @ np.median(x, axis=0) / np.linalg.norm(x, axis=1))])
    return np.array(chosen)


def typical(dataset: Dataset) -> Excerpts:
    """Yield the row numbers and the values of one typical sample of each class."""
    rows = _typical_rows(dataset)
    yield "typical_rows", rows
    yield "typical", dataset.x[rows]


def first(dataset: Dataset) -> Excerpts:
    """Yield the values of the dataset's first sample."""
    yield "first", dataset.x[0].copy()


def raw(dataset: Dataset, manifests: Sequence[Mapping[str, Any]]) -> Excerpts:
    """Yield a few seconds of the raw recording from where each typical window starts, and then the sampling rates."""
    entries = {
        (source["source"]["database"], entry["record"]): (Path(manifest["cache"]), entry)
        for manifest in manifests
        for source in manifest["sources"]
        for entry in sorted(source["records"], key=lambda entry: entry["samples"])
    }
    rates = []
    for index, window in enumerate(dataset.table.iloc[_typical_rows(dataset)].itertuples()):
        cache, entry = entries[window.database, window.record]
        start = round(window.offset_s * entry["rate"])
        end = start + round(RAW_SECONDS * entry["rate"])
        leads = dict(read_leads(cache, entry | {"samples": min(end, entry["samples"])}))
        rates.append(entry["rate"])
        yield f"raw_{index}", leads[window.lead][start:]
    yield "raw_rates", np.array(rates, float)


def noise(noisy: Dataset, clean: Dataset) -> Excerpts:
    """Yield the first window that has each kind of noise, stacked with its clean original."""
    for kind in KINDS:
        for row in np.flatnonzero(noisy.table["noise"] == kind)[:1]:
            yield f"noise_{kind}", np.stack([clean.x[row], noisy.x[row]])


def calibration(dataset: Dataset) -> Excerpts:
    """Yield the share of each window's seconds that hold calibration pulses, and a few such windows as examples."""
    second = round(dataset.meta["rate"])
    starts = np.linspace(0, dataset.meta["length"] - second, math.ceil(dataset.meta["length"] / second)).astype(int)
    shares = np.mean([is_square_wave(dataset.x[:, start : start + second]) for start in starts], axis=0)
    examples = dataset.table[shares == 1].drop_duplicates("record").index[:CALIBRATION_EXAMPLES].to_numpy()
    yield "calibration_share", shares
    yield "calibration_example_rows", examples
    yield "calibration_examples", dataset.x[examples]


def acquisition(dataset: Dataset) -> Excerpts:
    """Yield the acquisition features (such as mains hum, noise floor and bandwidth) of some windows of each class.

    They are computed on the windows as recorded, and again after resampling to `LOWEST_RATE` and back. Nothing is
    yielded unless the dataset has one label for each subject and a fixed sampling rate.
    """
    rate = dataset.meta["rate"]
    if not dataset.has_subject_labels or not rate:
        return
    shuffled = dataset.table["label"].sample(frac=1, random_state=0)
    rows = np.sort(shuffled.groupby(shuffled).head(ACQUISITION_WINDOWS_PER_CLASS).index)
    x = dataset.x[rows]
    yield "trait_rows", rows
    yield "traits", acquisition_features(x, rate).astype(np.float32)
    if rate > LOWEST_RATE:
        downsampled = resample_poly(x, LOWEST_RATE, rate, axis=1, padtype="reflect")
        band_limited = resample_poly(downsampled, rate, LOWEST_RATE, axis=1, padtype="reflect")
        yield "traits_at_lowest_rate", acquisition_features(band_limited, rate).astype(np.float32)
