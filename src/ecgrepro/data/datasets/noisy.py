"""The noise stage, which adds one kind of noise to each window in a random share of a dataset."""

from pathlib import Path

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.store import read_json
from ecgrepro.data.datasets.dataset import Dataset, write_dataset
from ecgrepro.data.physionet.records import read_leads
from ecgrepro.signals import noise
from ecgrepro.signals.windows import remove_median, resample
from ecgrepro.specs import Noisy


def _recorded_noise(manifest_path: PathLike, rate: float) -> dict[str, np.ndarray]:
    """Return the noise records of the MIT-BIH Noise Stress Test Database at `rate`, keyed by kind of noise."""
    manifest = read_json(manifest_path, "downloads")
    records = {record["record"]: record for record in manifest["sources"][0]["records"]}
    recorded = {}
    for kind, name in noise.RECORDED.items():
        if name not in records:
            raise UserError(f"{manifest['mirror']} has no nstdb record {name}. Add it, or use synthetic noise.")
        _, signal = next(read_leads(Path(manifest["cache"]), records[name]))
        recorded[kind] = resample(signal, records[name]["rate"], rate)
    return recorded


def add_noise(spec: Noisy, segments_path: PathLike, manifest_path: PathLike | None, output: PathLike) -> None:
    """Write a copy of a dataset with noise added to `spec.percent` of its windows, and a `noise` column.

    The noise is recorded noise where `manifest_path` provides it, and is otherwise synthetic.
    """
    segments = Dataset.open(segments_path)
    x, rate = segments.x, segments.meta["rate"]
    recorded = _recorded_noise(manifest_path, rate) if manifest_path else {}
    rng = np.random.default_rng(spec.seed)
    chosen = rng.permutation(len(x))[: round(len(x) * spec.percent / 100)]
    kinds = np.full(len(x), "", dtype=object)
    for index, kind in enumerate(noise.KINDS):
        rows = chosen[index :: len(noise.KINDS)]
        drawn = noise.draw(kind, (len(rows), x.shape[1]), rate, rng, recorded)
        # A device removes the baseline from what it records, noise included.
        x[rows] = remove_median(noise.mix(x[rows], drawn, spec.snr_db))
        kinds[rows] = kind
    write_dataset(output, x, segments.table.assign(noise=kinds), segments.meta)
